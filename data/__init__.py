"""The paper's example and a small synthetic airline."""
