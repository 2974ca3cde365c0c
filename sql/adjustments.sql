-- Which overlays and individual assessments are in each allowance, and why?
select
    as_of_date,
    book,
    kind,
    name,
    reason,
    expires,
    lines,
    balance,
    amount
from results.adjustments
order by as_of_date, book, kind, name
