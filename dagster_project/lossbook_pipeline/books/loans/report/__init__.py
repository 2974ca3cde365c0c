"""The charts of the term loans' section of the report."""
