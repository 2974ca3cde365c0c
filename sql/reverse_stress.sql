-- How deep a slump takes capital to its minimum?
select
    is_reached,
    depth,
    unemployment_rise_pct,
    house_price_fall_pct,
    property_price_fall_pct,
    provisions,
    quarter
from results.reverse_stress
