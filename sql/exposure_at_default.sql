-- How much of the performing facilities and cards would be drawn at default, under each scenario?
with lines as (
    select
        'cre_facilities' as book,
        *
    from results.facility_losses
    union all by name
    select
        'cards' as book,
        *
    from results.account_losses
)

select
    book,
    scenario,
    sum(exposure) as drawn_today,
    sum(ead_1y) as modelled_ead,
    sum(fully_drawn_ead) as fully_drawn_ead,
    sum(expected_loss_1y) as expected_loss_1y
from lines
where stage < 3
group by book, scenario
order by book, expected_loss_1y
