-- Which input rows were left out, and why?
select
    file_name,
    reason,
    count(*) as row_count,
    min(row_number) as first_row,
    arg_min(detail, row_number) as first_detail
from audit.excluded_rows
group by file_name, reason
order by row_count desc, file_name asc, reason asc
