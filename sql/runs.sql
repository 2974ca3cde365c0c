-- Which runs have been published here, and where did each spend its time?
select
    runs.run_number,
    runs.published_at,
    runs.code_version,
    runs.seed,
    round(sum(steps.seconds)) as seconds,
    arg_max(steps.step, steps.seconds) as slowest_step,
    count(*) filter (where steps.is_reused) as steps_reused
from audit.runs as runs
left join audit.run_steps as steps on runs.run_number = steps.run_number
group by runs.run_number, runs.published_at, runs.code_version, runs.seed
order by runs.run_number desc
