-- What is the allowance at each close, and in this run?
select
    as_of_date,
    book,
    program,
    method,
    is_closed,
    lines,
    balance,
    modelled,
    overlay,
    individual,
    allowance,
    columns('^(commitment_reserve|expected_recoveries)$')
from results.allowance
order by as_of_date, book, program
