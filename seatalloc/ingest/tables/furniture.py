"""Tell the rows that are no data from those that are faulty: totals, notes, repeated headers."""

import re
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from seatalloc.ingest.files.header import name_key
from seatalloc.ingest.findings import listed
from seatalloc.ingest.tables.spool import file_and_row
from seatalloc.ingest.tables.table import InputTable, Rows
from seatalloc.ingest.values.cells import UNREADABLE, fold, is_known, tidy
from seatalloc.ingest.values.numbers import read_amount

# Beyond this many the rows are plainly faulty, and are reported as that.
_MOST_SUSPECTS = 200_000
_TOTAL = re.compile(
    r"(?:(?:grand|sub)[- ]?)?(?:totals?|totaal|totale|totalt|sum|summa|summe|gesamt\w*|somme)"
    r"(?:[ :(].*)?|.* (?:sub)?total:?|合計|合计|итого:?"
)
_NO_CODE = re.compile(
    r"#(?: |$)|(?:grand |sub)?tota+l|(?-i:Sum)\b|s[uo]mm[ae]\b|gesamt", re.IGNORECASE
)


def find_furniture(table: InputTable) -> NDArray[np.int64]:
    """Return the rows to pass over, and note them in their files' readings."""
    suspects, numbers = _suspects(table), []
    skipped: dict[tuple[int, str], list[str]] = {}
    for number, line in sorted(table.lines(list(suspects)).items()):
        file, row = file_and_row(number)
        scanned, fields = table.scan.files[file], [tidy(text) for text in line.fields]
        if not fields or _has_another_delimiter(line.fields):
            continue
        what = _by_its_text(fields, scanned.source.header)
        if not what and suspects[number]:
            what = _by_its_gaps(fields, table, row)
        if what:
            skipped.setdefault((file, what), []).append(str(line.number))
            scanned.reading.rows -= 1
            numbers.append(number)
    for (file, what), lines in skipped.items():
        unit, notes = table.scan.files[file].source.unit, table.scan.files[file].reading.notes
        notes.append(f"Passed over as {what}: {unit} {listed(lines)}.")
    return np.array(numbers, np.int64)


def _suspects(table: InputTable) -> dict[int, bool]:
    """Return the rows that may be no data, each with whether it names nothing at all."""
    required = [c.name for c in table.scan.columns.values() if c.required and c.kind != "id"]
    keys = [name for name in required if table.scan.columns[name].kind not in ("count", "amount")]
    is_dated = "departure_date" in required
    if is_dated and not any(map(table.has_gaps, required)):
        return {}
    suspects: dict[int, bool] = {}
    for rows in table.batches():
        known = {name: is_known(rows[name]) for name in required}
        chosen = ~np.all(list(known.values()), axis=0)
        if not is_dated:
            chosen |= _oddly_named(rows)
        nameless = ~np.any([known[name] for name in keys], axis=0)
        found = zip(rows.records["row"][chosen].tolist(), nameless[chosen].tolist(), strict=True)
        suspects.update(islice(found, _MOST_SUSPECTS - len(suspects)))
    return suspects


def _oddly_named(rows: Rows) -> NDArray[np.bool_]:
    """With no date to lack, "Total,881" would pass for a class and its fare."""
    odd = np.zeros(len(rows), np.bool_)
    for name, lookup in rows.table.lookups.items():
        marked = np.array([bool(_NO_CODE.match(text)) for text in lookup.texts], np.bool_)
        odd |= marked[rows.records[name]]
    return odd


def _has_another_delimiter(fields: list[str]) -> bool:
    """Such a row comes as one field, like a note."""
    return fields[0][:1] != "#" and any(fields[0].count(mark) > 1 for mark in ",;\t|")


def _by_its_text(fields: list[str], header: list[str]) -> str | None:
    filled = [text for text in fields if text]
    if not any(sign.isalnum() for text in filled for sign in text):
        return "a rule"
    if fields[0].partition(" ")[0] == "#":
        return "a note"
    if {name_key(text) for text in filled} == {name_key(text) for text in header if text}:
        return "a repeated header"
    # An override's reason can start with "Total", and so can its row.
    if _TOTAL.fullmatch(fold(filled[0])) and "reason" not in map(name_key, header):
        return "totals"
    is_alone = filled == fields[:1] and re.search("[ #`]", filled[0])
    return "a note" if is_alone else None


def _by_its_gaps(fields: list[str], table: InputTable, row: int) -> str | None:
    """Judge a row that names no service, date or class. It may start with words: "4 bookings"."""
    filled = [text for text in fields[1:] if text]
    if fields[0] and " " not in fields[0]:
        return None
    if "departure_date" in table.lookups and all(max(read_amount(t)) != UNREADABLE for t in filled):
        return "totals"
    is_units = row == 0 and table.name != "overrides" and not re.search(r"\d", "".join(filled))
    return "units" if is_units else None
