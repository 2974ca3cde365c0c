-- What is lent, charged off and provided in each quarter ahead, under each scenario?
select
    scenario,
    quarter,
    round(fsum(new_lending), 2) as new_lending,
    round(fsum(charge_offs), 2) as charge_offs,
    round(fsum(recoveries), 2) as recoveries,
    round(fsum(provision), 2) as provision,
    round(fsum(allowance), 2) as allowance,
    round(fsum(closing_balance), 2) as closing_balance
from results.budget
group by all
order by all
