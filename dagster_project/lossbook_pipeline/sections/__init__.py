"""The sections of lossbook.toml that no book declares, and that are too long for settings.py."""
