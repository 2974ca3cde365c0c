-- How does each vintage compare with the others at the same age?
select
    vintage,
    max(loans) as loans,
    max(cumulative_default_rate) filter (where age = 3 and is_whole_year) as default_rate_age_3,
    max(cumulative_default_rate) filter (where age = 5 and is_whole_year) as default_rate_age_5,
    max(cumulative_default_rate) as default_rate_to_date,
    max(cumulative_loss_rate) as loss_rate_to_date
from marts.vintage_curves
group by vintage
order by vintage
