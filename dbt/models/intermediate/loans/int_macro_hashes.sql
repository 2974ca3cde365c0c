with vintages as (
    select distinct vintage from {{ ref('int_loan_spells') }}
),

{% for key in ['place', 'industry'] %}
    {{ key }}_vintages as (
        select distinct
            vintage,
            {{ key }}
        from {{ ref('int_loan_spells') }}
    ),

    {{ key }}_hashes as (
        select
            {{ key }},
            period_start,
            hash(known) as month_hash  -- noqa: RF02, RF03
        from {{ ref('int_' ~ key ~ '_months') }} as known  -- noqa: AL05
    ),
{% endfor %}

months as (
    select
        vintages.vintage,
        months.period_start,
        if(extra.period_start is null, 0, hash(extra)) as month_hash  -- noqa: RF02
    from vintages
    cross join {{ ref('int_book_months') }} as months
    left join {{ ref('int_extra_series') }} as extra on months.period_start = extra.period_start
    {% for key in ['place', 'industry'] %}
        union all
        select
            spells.vintage,
            months.period_start,
            months.month_hash
        from {{ key }}_vintages as spells
        inner join {{ key }}_hashes as months on spells.{{ key }} = months.{{ key }}
    {% endfor %}
)

-- A row also looks back to the month of its approval, so each hash covers all the months so far.
select
    vintage,
    period_start,
    hash(sum(sum(month_hash)) over (partition by vintage order by period_start)) as macro_hash
from months
where year(period_start) >= vintage
group by vintage, period_start
