"""What `lossbook export` hands to people: the pack, the filings and the model document."""
