"""Tell the rows that are no data from those that are faulty: totals, notes, repeated headers."""

import re

import numpy as np
from numpy.typing import NDArray

from seatalloc.ingest.files.header import name_key
from seatalloc.ingest.findings import listed
from seatalloc.ingest.records import Flags
from seatalloc.ingest.tables.spool import file_and_row
from seatalloc.ingest.tables.table import InputTable, Rows
from seatalloc.ingest.values.cells import UNREADABLE, fold, is_known, tidy
from seatalloc.ingest.values.numbers import read_amount

# In these, "Total,881" would pass for a class with its fare, so every row is looked at.
_SHORT_INPUTS = ("fares", "overrides")
# Beyond this many the rows are plainly faulty, and are reported as that.
_MOST_SUSPECTS = 200_000
_TOTAL = re.compile(
    r"(?:(?:grand|sub)[- ]?)?(?:totals?|totaal|totale|totalt|sum|summa|summe|gesamt\w*|somme)"
    r"(?:[ :(].*)?|.* (?:sub)?total:?|合計|合计|итого:?"
)


def find_furniture(table: InputTable) -> NDArray[np.int64]:
    """Return the rows to pass over, and note them in their files' readings."""
    suspects = _suspects(table)
    skipped: dict[tuple[int, str], list[str]] = {}
    numbers = []
    for number, line in sorted(table.lines(suspects).items()):
        file, row = file_and_row(number)
        fields = [tidy(text) for text in line.fields]
        if what := _what_it_is(fields, table.scan.files[file].source.header, is_first=row == 0):
            skipped.setdefault((file, what), []).append(str(line.number))
            table.scan.files[file].reading.rows -= 1
            numbers.append(number)
    for (file, what), lines in skipped.items():
        scanned = table.scan.files[file]
        scanned.reading.notes.append(
            f"Passed over as {what}: {scanned.source.unit} {listed(lines)}."
        )
    return np.array(numbers, np.int64)


def _suspects(table: InputTable) -> list[int]:
    """Return the rows that lack something required. A clean table needs no pass to tell."""
    required = [c.name for c in table.scan.columns.values() if c.required and c.kind != "id"]
    if table.name not in _SHORT_INPUTS and not any(map(table.has_gaps, required)):
        return []
    suspects: list[int] = []
    for rows in table.batches():
        chosen = _lacking(rows, required) | (table.name in _SHORT_INPUTS)
        suspects += rows.records["row"][chosen][: _MOST_SUSPECTS - len(suspects)].tolist()
    return suspects


def _lacking(rows: Rows, required: list[str]) -> Flags:
    return np.asarray(np.any([~is_known(rows[column]) for column in required], axis=0))


def _what_it_is(fields: list[str], header: list[str], *, is_first: bool) -> str | None:
    filled = [text for text in fields if text]
    if not fields:
        return None
    if not any(sign.isalnum() for text in filled for sign in text):
        return "a rule"
    if _TOTAL.fullmatch(fold(filled[0])):
        return "totals"
    if {name_key(text) for text in filled} == {name_key(text) for text in header if text}:
        return "a repeated header"
    if fields[0].startswith("# ") or (filled == fields[:1] and re.search(r"[ #`]", filled[0])):
        return "a note"
    if fields[0]:
        return None
    if len(filled) <= len(header) / 2 and not any(map(_is_no_number, filled)) and len(header) > 3:
        return "totals"
    return "units" if is_first and not re.search(r"\d", "".join(filled)) else None


def _is_no_number(text: str) -> bool:
    return all(number == UNREADABLE for number in read_amount(text))
