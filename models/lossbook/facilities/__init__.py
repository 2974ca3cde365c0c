"""Commercial real estate facilities, after Luo and Murphy (2020)."""
