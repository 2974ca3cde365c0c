-- What is to be posted for each close, and for this run?
select
    as_of_date,
    entry,
    program,
    account,
    account_name,
    debit,
    credit
from results.journal
order by as_of_date, rowid
