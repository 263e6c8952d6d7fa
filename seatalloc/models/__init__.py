"""The models step."""
