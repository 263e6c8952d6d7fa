"""Find the header among titles and notes, and compare names whatever their case and spacing."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from seatalloc.ingest.values.cells import fold

HEADER_SEARCH_LINES = 100

_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return a column's name without case, spacing, accents and punctuation."""
    return "".join(filter(str.isalnum, fold(name))) or name.strip()


def places_of(name: str, header: Sequence[str]) -> list[int]:
    """Return the columns of this name. Failing that, "Fare (EUR)" is the column `fare`."""
    exact = [place for place, text in enumerate(header) if name_key(text) == name_key(name)]
    return exact or [place for place, text in enumerate(header) if bare_key(text) == name_key(name)]


@lru_cache(maxsize=4096)
def bare_key(name: str) -> str:
    """Return `name_key` without a unit in brackets."""
    return name_key(_UNIT.sub("", fold(name)) or name)


def header_score(fields: Sequence[str], expected: Collection[str]) -> tuple[int, int]:
    """Rate a row as the header: by the expected keys in it, then by its words without a digit."""
    names = [text for text in fields if len(text) < 200]
    keys = {key for text in names for key in (name_key(text), bare_key(text))}
    words = sum(name_key(text).isalpha() for text in names)
    return sum(key in expected for key in keys), words
