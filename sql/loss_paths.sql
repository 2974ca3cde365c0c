-- What defaults, what is charged off and what is left, quarter by quarter?
select
    book,
    scenario,
    quarter,
    defaults,
    charge_offs,
    -- An earlier release's warehouse has only the first of these.
    columns('^(balance|recoveries|losses)$')
from results.loss_paths
where quarter <= 9
order by book, scenario, quarter
