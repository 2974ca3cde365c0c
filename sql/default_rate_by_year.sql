-- How has the default rate moved with the economy?
select
    year(period_start) as calendar_year,
    count(*) as loans_at_risk,
    count(*) filter (where is_default) as defaults,
    12 * count(*) filter (where is_default) / sum(months_observed) as yearly_default_rate,
    avg(unemployment_pct) as unemployment_pct,
    avg(house_price_growth_pct) as house_price_growth_pct
from marts.loan_years
where
    vintage in (
        select built.vintage from audit.vintages as built
        where built.is_current
    )
group by calendar_year
order by calendar_year
