"""Readers, the warehouse, the Dagster graph, the report and the command line."""
