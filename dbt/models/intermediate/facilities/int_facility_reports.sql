with linked as (
    select
        reports.bank || '/' || coalesce(links.first_number, reports.loan_number) as facility_id,
        reports.* exclude (
            loan_number, earlier_numbers, non_accrual_date, impairment_reserve  -- noqa: RF02
        ),
        -- A balance that has only fallen below the schedule's threshold is still owed.
        (coalesce(reports.disposition, 0) > 0 and (reports.disposition != 5 or reports.balance = 0))
        or reports.balance + reports.committed_amount = 0 as is_disposed,
        -- A residue is no charge-off, and nor is one that is taken back while the loan goes on.
        coalesce(reports.cumulative_charge_offs > 0 and {{ is_material(
            'least(reports.cumulative_charge_offs, min(reports.cumulative_charge_offs)
            filter (where reports.balance > 0) over from_now)',
            'greatest(reports.committed_amount, reports.balance)', 'settings.immaterial_amount'
        ) }}, false) as has_charge_off,
        coalesce(reports.days_past_due >= 90, false)
        and (reports.balance > 0 or reports.disposition is distinct from 1) as is_90_days_past_due,
        coalesce(reports.impairment_reserve > 0, false) as has_impairment_reserve,
        coalesce(reports.non_accrual_date < reports.period_start + interval 3 month, false)
            as is_non_accrual,
        coalesce(
            reports.bank_pd = 1 or list_contains(settings.default_ratings, reports.internal_rating),
            false
        ) as is_rated_default
    from {{ ref('stg_facility_reports') }} as reports
    cross join {{ source('raw', 'panel_settings') }} as settings
    left join {{ ref('int_facility_links') }} as links
        on reports.bank = links.bank and reports.loan_number = links.loan_number
    -- An old number may be reported once more, as disposed of, beside its successor.
    where coalesce(reports.period_start < links.replaced_from, true)
    window from_now as (
        partition by reports.bank, reports.loan_number order by reports.period_start desc
    )
),

types as (
    -- A blank line code, as in the quarter of disposal, takes the facility's latest.
    select
        facility_id,
        arg_max(nullif(facility_type, 'unclassified'), period_start) as facility_type
    from linked
    group by facility_id
    having bool_or(facility_type = 'unclassified')
)

select
    linked.* replace (
        coalesce(
            nullif(linked.facility_type, 'unclassified'), types.facility_type, 'unclassified'
        ) as facility_type
    )
from linked
left join types on linked.facility_id = types.facility_id
