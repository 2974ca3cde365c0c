-- What does each tranche stand to lose?
select
    book,
    scenario,
    horizon_months,
    attachment,
    detachment,
    expected_loss,
    hit_probability,
    wipe_out_probability,
    break_even_spread
from results.tranches
order by book, scenario != 'unconditional', scenario, horizon_months, attachment
