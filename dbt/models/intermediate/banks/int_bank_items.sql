{% set items = [
    'total_assets', 'hqla', 'outflows', 'inflows', 'encumbered_assets', 'collateral_reused',
    'collateral_received', 'encumbered_eligible_assets', 'eligible_collateral_reused',
    'eligible_assets', 'eligible_collateral_received', 'sight_deposits', 'excess_liquidity',
    'pool_overcollateralisation', 'uncommitted_eligible_securities', 'outstanding_bonds',
    'maturing_bonds', 'net_bond_issues', 'central_bank_funding', 'total_funding',
    'non_performing_loans', 'gross_loans', 'cet1_capital', 'tier1_capital', 'total_capital',
    'risk_weighted_assets',
] %}

with calls as (
    select
        *,
        if(pledged_securities > securities, 0, securities - pledged_securities) as free_securities,
        deposits + overnight_borrowing + other_borrowing + subordinated_debt as funding,
        if(has_two_deposit_limits, 0, large_maturing_deposits) as large_deposits_due,
        equity + loan_allowance as cushion,
        if(cushion < 0.005 * total_assets, 0.005 * total_assets, cushion) as floored_cushion
    from {{ ref('stg_call_reports') }}
)

select
    bank_id,
    month,
    {% for item in items %}
        max(value) filter (where is_item and name = '{{ item }}') as {{ item }},
    {% endfor %}
    map(
        list(name order by name) filter (where not is_item),
        list(value order by name) filter (where not is_item)
    ) as other_indicators
from {{ ref('int_bank_values') }}
group by bank_id, month

union all by name

-- The nearest that a call report has. docs/reference/banks.md lists what it lacks.
select
    calls.bank_id,
    calls.month,
    calls.total_assets,
    calls.cash + calls.free_securities as hqla,
    -- Run-off rates in the manner of Basel's, on the few classes that are reported.
    0.05 * calls.deposits + 0.05 * calls.transaction_deposits + 0.2 * calls.brokered_deposits
    + 0.4 * calls.large_deposits_due / 12 + calls.maturing_borrowing / 12
    + calls.overnight_borrowing + 0.1 * calls.unused_commitments as outflows,
    calls.overnight_lending as inflows,
    calls.pledged_securities as encumbered_assets,
    calls.pledged_securities as encumbered_eligible_assets,
    calls.securities as eligible_assets,
    calls.transaction_deposits as sight_deposits,
    calls.cash as excess_liquidity,
    calls.free_securities as uncommitted_eligible_securities,
    calls.other_borrowing as outstanding_bonds,
    calls.maturing_borrowing as maturing_bonds,
    calls.other_borrowing as central_bank_funding,
    calls.funding as total_funding,
    calls.non_accrual_loans as non_performing_loans,
    calls.loans as gross_loans,
    map {
        'equity_over_assets': calls.equity / calls.total_assets,
        'equity_and_allowance_over_assets': calls.cushion / calls.total_assets,
        'previous_equity_over_assets': earlier.equity / nullif(earlier.total_assets, 0),
        'asset_change': calls.total_assets / nullif(earlier.total_assets, 0) - 1,
        'equity_change_over_assets': (calls.equity - earlier.equity) / calls.total_assets,
        -- Income is reported for the year to date.
        'return_on_assets': calls.net_income * 12 / month(calls.month) / calls.total_assets,
        'funding_cost': calls.interest_expense * 12 / month(calls.month) / nullif(calls.funding, 0),
        'texas_ratio':
        (calls.non_accrual_loans + calls.foreclosed_property) / calls.floored_cushion,
        'partial_texas_ratio':
        (calls.partial_non_accrual_loans + calls.foreclosed_property) / calls.floored_cushion,
        'partial_npl_ratio': calls.partial_non_accrual_loans / nullif(calls.loans, 0),
        'past_due_30_over_loans': calls.loans_30_days_past_due / nullif(calls.loans, 0),
        'past_due_90_over_loans': calls.loans_90_days_past_due / nullif(calls.loans, 0),
        'brokered_over_deposits': calls.brokered_deposits / nullif(calls.deposits, 0),
        'construction_over_loans': calls.construction_loans / nullif(calls.loans, 0),
        'deposit_change': calls.deposits / nullif(earlier.deposits, 0) - 1,
        'log_assets': ln(calls.total_assets)
    } as other_indicators
from calls
left join calls as earlier
    on calls.bank_id = earlier.bank_id and earlier.month = calls.month - interval 3 month
where calls.total_assets > 0
