-- What does each book, and the whole bank, lose over nine quarters under each scenario?
select
    book,
    scenario,
    max(value) filter (where measure = 'expected_loss') as stress_loss,
    max(value) filter (where measure = 'var' and level = 0.99) as var_99
from results.risk_measures
where horizon_months = 27
group by book, scenario
order by book, stress_loss
