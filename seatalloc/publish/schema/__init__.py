"""The published tables, defined once."""
