"""Looking ahead from projections: the budget, capital under stress and a loan's price."""
