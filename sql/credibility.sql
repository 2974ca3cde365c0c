-- How much of each programme's figures comes from its own record, and not from the industry's?
select
    book,
    program,
    loan_type,
    type_source,
    quantity,
    own_weight,
    level
from results.credibility
order by book, program, loan_type, quantity
