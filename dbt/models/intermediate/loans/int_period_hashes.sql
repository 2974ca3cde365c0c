with spells as (
    select
        *,
        hash(loan_id, first_month, entry_month, place, industry, zip_code) as loan_hash,
        least(last_observable_month, make_date(year(last_month), 12, 1)) as observed_to
    from {{ ref('int_loan_spells') }}
),

entries as (
    select
        vintage,
        entry_month as period_start,
        sum(loan_hash) as loans_hash
    from spells
    group by all
),

exits as (
    select
        vintage,
        last_month as period_start,
        sum(loan_hash) as loans_hash,
        sum(hash(loan_id, ends_in_default, is_prepaid)) filter (
            where ends_in_default or is_prepaid
        ) as events_hash,
        sum(hash(loan_id, observed_to)) as observed_hash
    from spells
    group by all
),

months as (
    select
        economy.vintage,
        economy.period_start,
        exits.observed_hash,
        -- The loans at risk are those that have entered, less those that left in earlier months.
        sum(coalesce(entries.loans_hash, 0) - coalesce(exits.loans_hash, 0)) over (
            partition by economy.vintage order by economy.period_start
        ) + coalesce(exits.loans_hash, 0) as at_risk_hash,
        hash(
            economy.period_start, at_risk_hash, exits.events_hash, economy.macro_hash  -- noqa: RF02
        ) as source_hash
    from {{ ref('int_macro_hashes') }} as economy
    left join entries
        on economy.vintage = entries.vintage and economy.period_start = entries.period_start
    left join exits on economy.vintage = exits.vintage and economy.period_start = exits.period_start
    qualify at_risk_hash != 0  -- noqa: RF02
)

select
    'month' as period,
    vintage,
    period_start,
    source_hash
from months
union all
select
    'year' as period,
    vintage,
    date_trunc('year', period_start)::date as period_start,
    hash(sum(source_hash), sum(observed_hash)) as source_hash
from months
group by all
