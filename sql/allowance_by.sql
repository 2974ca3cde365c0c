-- What is the allowance by any column of the loans, such as --set column=officer?
select
    columns(x -> lower(x) = lower(coalesce(getvariable('column'), 'loan_type'))),  -- noqa: RF02
    count(*) filter (where not is_written_off) as lines,
    round(fsum(amortised_cost), 2) as amortised_cost,
    round(fsum(allowance), 2) as allowance,
    round(fsum(severe), 2) as severe
from results.line_allowances
group by all
order by all
