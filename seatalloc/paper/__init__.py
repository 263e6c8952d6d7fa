"""The paper step."""
