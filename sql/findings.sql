-- What should not be trusted, and what was assumed?
select
    severity,
    message
from audit.findings
order by severity desc, step asc, position asc
