-- Why did the reserve for undrawn commitments move from each close to the next?
select
    as_of_date,
    since_date,
    book,
    step,
    amount
from results.commitment_walk
order by as_of_date, book, position
