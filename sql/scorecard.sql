-- How has each qualitative factor been scored at each close, and what did it add?
select
    program,
    factor,
    as_of_date,
    score,
    weight,
    amount,
    reason
from results.adjustments
where kind = 'qualitative'
order by program, factor, as_of_date
