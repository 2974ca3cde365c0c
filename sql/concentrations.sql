-- Which ten borrowers, sectors, states and types of loan are the largest?
select
    dimension,
    bucket,
    loans,
    exposure,
    loans_pct,
    capital_pct,
    expected_loss,
    tail_pct
from results.concentrations
qualify row_number() over (partition by dimension order by exposure desc, bucket asc) <= 10
order by dimension asc, exposure desc, bucket asc
