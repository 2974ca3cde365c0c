-- What are the live term loans as a one-year tape for `lossbook simulate`?
select
    loan_id,
    pd_1y as pd,
    lgd_1y as lgd,
    ead_1y as ead
from results.loan_forecasts
order by loan_id
