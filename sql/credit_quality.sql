-- What are the balances and the allowance by credit quality and vintage?
select
    as_of_date,
    book,
    program,
    credit_quality,
    vintage,
    count(*) as lines,
    round(fsum(balance), 2) as balance,
    round(fsum(allowance), 2) as allowance
from results.line_allowances
group by as_of_date, book, program, credit_quality, vintage
order by book asc, program asc, credit_quality asc, vintage desc
