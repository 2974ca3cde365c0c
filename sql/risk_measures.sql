-- What do we expect to lose, and how bad can it get?
select
    book,
    scenario,
    horizon_months,
    measure,
    level,
    value,
    ci_low,
    ci_high
from results.risk_measures
where scenario = 'unconditional' or horizon_months is null
order by book asc, scenario asc, horizon_months asc nulls first, level asc nulls first, measure desc
