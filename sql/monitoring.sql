-- How are the approved models doing?
select
    book,
    program,
    version,
    test,
    subject,
    expected,
    actual,
    value,
    is_flagged
from results.monitoring
order by book asc, program asc, test asc, value desc
