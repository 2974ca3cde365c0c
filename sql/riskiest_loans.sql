-- Which 25 live term loans have the highest expected loss over the next year?
select
    loans.loan_id,
    loans.state,
    loans.naics_sector,
    forecasts.exposure,
    forecasts.pd_1y,
    forecasts.lgd_1y,
    forecasts.ead_1y,
    forecasts.expected_loss_1y
from results.loan_forecasts as forecasts
inner join marts.loans on forecasts.loan_id = loans.loan_id
order by forecasts.expected_loss_1y desc, loans.loan_id asc
limit 25
