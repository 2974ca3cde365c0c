-- How much is past due, and for how long?
select
    as_of_date,
    book,
    program,
    ageing,
    count(*) as lines,
    round(fsum(balance), 2) as balance,
    round(fsum(allowance), 2) as allowance
from results.line_allowances
group by as_of_date, book, program, ageing
order by book, program, ageing
