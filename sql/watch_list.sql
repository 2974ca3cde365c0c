-- Which banks are most likely to be in crisis soon, and why?
select
    rank,
    previous_rank,
    bank_id,
    bank_name,
    probability,
    change,
    is_signal,
    is_on_watch,
    concat_ws(', ', driver_1, driver_2, driver_3) as drivers
from results.bank_watch_list
order by rank, bank_id
