-- What does each scenario cost, and what should be reserved?
select
    book,
    scenario,
    sum(stress_loss) as stress_loss,
    sum(ecl_12m) as ecl_12m,
    sum(ecl_lifetime) as ecl_lifetime,
    sum(ifrs9_allowance) as ifrs9_allowance,
    sum(ecl_lifetime) / sum(exposure) as lifetime_coverage
from results.reserves
group by book, scenario
order by ecl_lifetime
