-- Is any limit breached, of your own or of the supervisors?
select
    set_by,
    dimension,
    bucket,
    exposure,
    measure,
    value,
    most,
    is_breached
from results.limits
order by is_breached desc, set_by asc, dimension asc, value desc, bucket asc
