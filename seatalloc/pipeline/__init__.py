"""The pipeline step."""
