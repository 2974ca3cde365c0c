"""Reading tapes and histories, and making one book of them."""
