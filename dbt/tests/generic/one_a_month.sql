{# No loan has two reports in a month. A bit for each month is far less to group than its date. A loan
   that has changed its vintage stands in both until the old one is built again. #}
{% test one_a_month(model) %}
    select loan_id
    from {{ model }}
    group by loan_id, vintage, year(report_date) // 5
    having count(*) > bit_count(bit_or(1::bigint << (year(report_date) % 5 * 12 + month(report_date))))
{% endtest %}
