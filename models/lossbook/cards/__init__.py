"""Credit-card accounts, after Leow and Crook (2016)."""
