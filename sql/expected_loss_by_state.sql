-- In which states does the term loans' expected loss lie?
select
    loans.state,
    count(*) as live_loans,
    sum(forecasts.exposure) as exposure,
    sum(forecasts.expected_loss_1y) as expected_loss_1y,
    sum(forecasts.expected_loss_lifetime) as expected_loss_lifetime,
    sum(forecasts.expected_loss_lifetime) / sum(forecasts.exposure) as lifetime_loss_rate
from results.loan_forecasts as forecasts
inner join marts.loans on forecasts.loan_id = loans.loan_id
group by loans.state
order by expected_loss_lifetime desc
