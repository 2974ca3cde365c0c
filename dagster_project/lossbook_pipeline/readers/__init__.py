"""From files, as downloaded or saved, to normalised rows. Imports no Dagster or dbt."""
