"""The close: approved models, judgement, the allowance that is booked, and why it moved."""
