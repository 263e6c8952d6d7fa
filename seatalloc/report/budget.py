"""Put JSON into a page: as inert text, and within a budget of bytes."""

from collections.abc import Iterable
from dataclasses import dataclass

from markupsafe import Markup

# The rest of the page is bounded at under a megabyte, so the file stays under 10 MB.
FLAGGED_BYTES = 900_000
CALENDAR_BYTES = 2_400_000
DETAILS_BYTES = 5_000_000


@dataclass(frozen=True)
class Embedded:
    """A JSON array that is safe inside a script element, and how many items it holds."""

    json: Markup
    count: int


def embed(rows: Iterable[tuple[str, ...]], *, budget: int) -> Embedded:
    """Join a column of JSON texts into an array, up to the first that would pass `budget` bytes."""
    kept = []
    for (item,) in rows:
        # Only "<" can end a script element or start a comment in it.
        inert = item.replace("<", r"\u003c")
        budget -= len(inert.encode()) + 1
        if budget < 0:
            break
        kept.append(inert)
    return Embedded(Markup(f"[{','.join(kept)}]"), len(kept))
