"""The demand step."""
