-- Which vintages, states and sectors make up the one-year expected shortfall?
select
    dimension,
    bucket,
    exposure,
    expected_loss,
    es_contribution,
    es_contribution / sum(es_contribution) over (partition by dimension) as share_of_es
from results.contributions
where horizon_months = 12
order by dimension asc, es_contribution desc
