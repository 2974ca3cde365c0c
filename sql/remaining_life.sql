-- What would the remaining-life method reserve for the performing lines, beside the reserve in use?
select
    book,
    program,
    source,
    loss_rate,
    balance,
    remaining_years,
    reserve,
    ecl_lifetime,
    method
from results.remaining_life
order by book, program
