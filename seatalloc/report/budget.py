"""Put JSON into a page: as inert text, and within a budget of bytes."""

from collections.abc import Iterable
from dataclasses import dataclass

from markupsafe import Markup


@dataclass(frozen=True)
class Embedded:
    """A JSON array that is safe inside a script element, and how many items it holds."""

    json: Markup
    count: int


def embed(items: Iterable[str], *, budget: int) -> Embedded:
    """Join JSON texts into an array, up to the first that would take it past `budget` bytes."""
    kept = []
    for item in items:
        # Only "<" can end a script element or start a comment in it.
        inert = item.replace("<", r"\u003c")
        budget -= len(inert.encode()) + 1
        if budget < 0:
            break
        kept.append(inert)
    return Embedded(Markup(f"[{','.join(kept)}]"), len(kept))
