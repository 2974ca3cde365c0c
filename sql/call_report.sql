-- What are the call report's items at each close, and in this run?
select
    as_of_date,
    schedule,
    item,
    amount
from results.regulatory_items
order by as_of_date, rowid
