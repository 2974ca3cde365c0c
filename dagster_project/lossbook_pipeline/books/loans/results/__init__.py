"""What the term loans add to the results, beside their models."""
