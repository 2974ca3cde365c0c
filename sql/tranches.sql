-- What does each tranche stand to lose?
select
    book,
    scenario,
    horizon_months,
    attachment,
    detachment,
    expected_loss,
    hit_probability
from results.tranches
order by book, scenario, horizon_months, attachment
