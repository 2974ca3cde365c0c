-- What would the term loans' PD be, had house prices fallen? By 20%, or by --set fall_pct=N.
with shock as (
    select 100 * ln(1 - coalesce(getvariable('fall_pct')::double, 20) / 100) as log_change
),

-- The warehouse of an earlier release lacks this column.
forecasts as (
    select * from results.loan_forecasts  -- noqa: AM04
    union all by name
    select null::double as pd_1y_after_price_fall  -- noqa: AM07
    where false
)

select
    loans.program,
    loans.state,
    count(*) as live_loans,
    sum(forecasts.exposure) as exposure,
    avg(forecasts.pd_1y) as pd_now,
    avg(coalesce(
        results.pd_1y(loans, struct_update(  -- noqa: RF02
            starts,  -- noqa: RF02
            house_price_growth_pct := starts.house_price_growth_pct + shock.log_change,
            house_price_since_approval_pct
            := starts.house_price_since_approval_pct + shock.log_change
        )),
        -- Models that SQL cannot score were run on a fall of 20%, whose effect is scaled in logs.
        if(forecasts.pd_1y = 0, 0, 1 - (1 - forecasts.pd_1y) ** (
            (
                ln(greatest(1 - forecasts.pd_1y_after_price_fall, 1e-12))
                / ln(greatest(1 - forecasts.pd_1y, 1e-12))
            ) ** (shock.log_change / 100 / ln(0.8))
        ) + 0 * forecasts.pd_1y_after_price_fall)
    )) as pd_shocked
from marts.loans as loans
inner join forecasts on loans.loan_id = forecasts.loan_id
left join marts.forecast_start as starts on loans.loan_id = starts.loan_id
cross join shock
group by loans.program, loans.state
order by live_loans desc, loans.program asc, loans.state asc
