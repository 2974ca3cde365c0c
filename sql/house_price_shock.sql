-- What would next year's PD be, had house prices fallen? By 20%, or by --set fall_pct=N.
with shock as (
    select 100 * ln(1 - coalesce(getvariable('fall_pct')::double, 20) / 100) as log_change
)

select
    loans.program,
    loans.state,
    count(*) as live_loans,
    avg(results.pd_1y(loans, starts)) as pd_now,  -- noqa: RF02
    avg(results.pd_1y(loans, struct_update(  -- noqa: RF02
        starts,  -- noqa: RF02
        house_price_growth_pct := starts.house_price_growth_pct + shock.log_change,
        house_price_since_approval_pct := starts.house_price_since_approval_pct + shock.log_change
    ))) as pd_shocked
from marts.loans as loans
inner join marts.forecast_start as starts on loans.loan_id = starts.loan_id
cross join shock
where starts.is_live
group by loans.program, loans.state
order by live_loans desc, loans.program asc, loans.state asc
