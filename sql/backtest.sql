-- Did past years' charge-offs stay under the VaR that was forecast for them?
select
    outcome,
    calendar_year,
    actual,
    predicted,
    p99 as var_99,
    actual_percentile,
    is_exceeded,
    correlation,
    sampled_share
from results.backtest
where dependence = 'correlated'
order by outcome, calendar_year
