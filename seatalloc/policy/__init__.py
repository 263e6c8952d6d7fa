"""The policy step."""
