-- Would the reserve at each past year-end have covered the losses that followed?
select
    columns('^(program|family)$'),
    as_of_date,
    horizon_months,
    columns('^predicted'),
    actual,
    predicted / nullif(actual, 0) as predicted_over_actual
from results.reserve_backtest
order by program, horizon_months, as_of_date
