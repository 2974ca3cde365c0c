-- How much moved between the stages from each close to the next?
select
    as_of_date,
    since_date,
    book,
    from_stage,
    to_stage,
    lines,
    opening_balance,
    closing_balance,
    opening_allowance,
    closing_allowance
from results.stage_transfers
order by as_of_date, book, from_stage, to_stage
