{{ config(tags=['by_vintage']) }}

with built as (
    {% for table in ['loan_months', 'loan_years'] %}
        select distinct
            vintage,
            source_hash
        from {{ ref(table) }}
        {% if not loop.last %}union all{% endif %}
    {% endfor %}
)

select
    coalesce(hashes.vintage, built.vintage) as vintage,
    coalesce(any_value(hashes.loans), 0) as loans,
    count(*) filter (where built.source_hash = hashes.source_hash) = 2 as is_current
from {{ ref('int_vintage_hashes') }} as hashes
full join built on hashes.vintage = built.vintage
group by all
