-- What was charged off, recovered and provided for between closes?
select
    as_of_date,
    since_date,
    book,
    opening,
    charge_offs,
    recoveries,
    provision,
    columns('^(closing|borne_by_guarantors|commitments_.*|remark)$')
from results.roll_forward
order by as_of_date, book
