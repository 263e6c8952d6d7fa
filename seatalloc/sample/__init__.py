"""The sample step."""
