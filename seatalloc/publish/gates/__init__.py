"""What a run must pass before the swap.

`invariants` are true of any sound policy, and nothing lifts them. The other gates look for signs of
a stale or truncated export, and `--force` passes them.
"""
