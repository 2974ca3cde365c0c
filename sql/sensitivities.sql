-- What would the modelled allowance be under one scenario alone, or with other LGDs?
select
    book,
    kind,
    name,
    modelled,
    change
from results.allowance_sensitivities
order by book asc, kind desc, modelled asc
