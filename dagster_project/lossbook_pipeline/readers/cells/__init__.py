"""From text cells to typed values: dates, numbers, units and places."""
