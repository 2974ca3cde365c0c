-- Do the capital ratios stay above their minimums in each quarter ahead?
select
    scenario,
    quarter,
    provision,
    capital,
    risk_weighted_assets,
    cet1_ratio_pct,
    leverage_ratio_pct,
    headroom_pct
from results.capital_paths
order by scenario, quarter
