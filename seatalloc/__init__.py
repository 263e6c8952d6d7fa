"""Nightly revenue management for small carriers."""
