-- How well did the models in use, and the simple rules, predict years that they had not seen?
select
    family,
    split as fitted_through,
    max(value) filter (where model = 'champion' and metric = 'auc') as auc,
    max(value) filter (where model = 'champion' and metric = 'rmse') as rmse,
    max(value) filter (where model = 'champion' and metric = 'predicted_over_actual')
        as predicted_over_actual,
    max(value) filter (where model = 'champion' and metric = 'auc_within_age') as auc_within_age,
    max(value) filter (where model = 'age_alone' and metric = 'auc') as auc_of_age_alone,
    max(value) filter (where model = 'champion' and metric = 'yearly_miss') as miss,
    max(value) filter (where model = 'last_year_rate' and metric = 'yearly_miss')
        as miss_of_last_year_rate,
    max(value) filter (where model = 'past_mean' and metric = 'rmse') as rmse_of_past_mean
from results.metrics
where protocol = 'out_of_time'
group by family, split
having bool_or(model = 'champion')
order by family desc, split asc
