-- What was charged off, recovered and provided for between closes?
select
    as_of_date,
    since_date,
    book,
    opening,
    charge_offs,
    recoveries,
    provision,
    closing
from results.roll_forward
order by as_of_date, book
