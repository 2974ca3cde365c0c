{% test keeps_every_loan(model) %}
    (
        select approval_date, approved_amount from {{ ref('stg_loans') }}
        except all
        select approval_date, approved_amount from {{ model }}
    )
    union all
    (
        select approval_date, approved_amount from {{ model }}
        except all
        select approval_date, approved_amount from {{ ref('stg_loans') }}
    )
{% endtest %}
