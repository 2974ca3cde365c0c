-- What is each loan's allowance in this run, from the largest down?
select
    book,
    line_id,
    program,
    stage,
    balance,
    modelled,
    overlay,
    allowance
from results.line_allowances
order by allowance desc, book asc, line_id asc
