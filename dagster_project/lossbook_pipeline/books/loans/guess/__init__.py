"""Guessing the settings that would read a tape or a history under unknown headers."""
