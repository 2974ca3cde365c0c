-- How do the files' totals, and the general ledger's, become what is reserved for?
select
    book,
    step,
    loans,
    columns('^(amount|account)$')
from results.reconciliation
order by book = 'general_ledger', book, position
