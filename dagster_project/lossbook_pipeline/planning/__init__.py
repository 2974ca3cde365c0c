"""Looking ahead from a run: the budget, capital under stress, limits, prices and what-ifs."""
