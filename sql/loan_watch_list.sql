-- Which loans' risk has risen most since the last close?
select
    line_id,
    program,
    balance,
    pd_1y_then,
    pd_1y,
    risk_rating_then,
    risk_rating,
    ageing
from results.loan_watch_list
order by position
limit 50
