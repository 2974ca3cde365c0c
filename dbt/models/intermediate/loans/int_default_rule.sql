with ratings as (
    select risk_rating from {{ ref('int_loans_censored') }}
    union distinct
    select risk_rating from {{ source('raw', 'loan_reports') }}
)

select
    loan_default_days as default_days,
    is_nonaccrual_default,
    forbearance_stops_default,
    immaterial_amount,
    -- On a scale that goes on to E, a D is a grade like any other.
    if(
        is_default_rating_assumed and exists (
            select 1 from ratings
            where regexp_full_match(ratings.risk_rating, '[E-G]')
        ),
        null, loan_default_ratings
    ) as default_ratings
from {{ source('raw', 'panel_settings') }}
