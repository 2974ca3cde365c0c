-- How well did the models in use predict years that they had not seen?
select
    family,
    split as fitted_through,
    max(value) filter (where metric = 'auc') as auc,
    max(value) filter (where metric = 'rmse') as rmse,
    max(value) filter (where metric = 'predicted_over_actual') as predicted_over_actual
from results.metrics
where model = 'champion' and protocol = 'out_of_time'
group by family, split
order by family desc, split asc
