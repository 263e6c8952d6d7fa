"""Counts as messages and pages write them."""


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, whose plural ends in s: "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
