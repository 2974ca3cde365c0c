-- What changed between two runs? The last two, or those of --set earlier=N --set later=M.
with chosen as (
    select
        coalesce(getvariable('later')::int, max(run_number)) as later,
        coalesce(getvariable('earlier')::int, later - 1) as earlier
    from audit.runs
),

facts as (
    select
        run_number,
        'figure' as kind,
        concat_ws(
            ' ', book, scenario, horizon_months || ' months', measure, 100 * level || '%'
        ) as item,
        if(abs(value) < 1000, format('{:.4f}', value), format('{:,.0f}', value)) as shown,
        value
    from audit.run_results
    union all by name
    select
        run_number,
        'file' as kind,
        file_name as item,
        status || ' ' || left(sha256, 12) as shown
    from audit.run_files
    union all by name
    select
        runs.run_number,
        'setting' as kind,
        sections.key || '.' || settings.key as item,
        settings.value::varchar as shown
    from audit.runs as runs
    cross join json_each(runs.settings) as sections
    cross join json_each(sections.value) as settings
    union all by name
    select
        run_number,
        'code' as kind,
        'version' as item,
        lossbook_version || ' ' || code_version as shown
    from audit.runs
)

select
    facts.kind,
    facts.item,
    max(facts.shown) filter (where facts.run_number = chosen.earlier) as earlier_run,
    max(facts.shown) filter (where facts.run_number = chosen.later) as later_run,
    max(facts.value) filter (where facts.run_number = chosen.later)
    / nullif(max(facts.value) filter (where facts.run_number = chosen.earlier), 0) - 1 as change
from facts
cross join chosen
group by facts.kind, facts.item
having earlier_run is distinct from later_run
order by facts.kind = 'figure', facts.kind, facts.item
