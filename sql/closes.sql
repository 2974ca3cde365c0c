-- What has been closed or restated, and with which models?
select
    as_of_date,
    revision,
    is_standing,
    book,
    allowance,
    model_version,
    written_at,
    reason,
    columns('^(folder|preparer|reviewer)$')
from audit.closes
order by as_of_date, revision, book
