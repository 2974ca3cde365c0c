-- How big is the book, by programme and status?
select
    program,
    status,
    count(*) as loans,
    sum(approved_amount) as approved_amount,
    sum(charge_off_amount) as charge_off_amount
from marts.loans
group by program, status
order by program, status
