"""The publishers' macro and scenario files."""
