-- Which lost or damaged records does the workspace go on without, and why?
select
    record,
    reason,
    written_at,
    folder
from audit.waivers
order by written_at, record
