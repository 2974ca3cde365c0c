"""What is posted and filed, worked out from the lines of one allowance."""
