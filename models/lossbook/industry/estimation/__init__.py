"""The script that writes knowledge.json from public data."""
