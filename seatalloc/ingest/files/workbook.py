"""Excel workbooks, read by way of a text copy of one sheet."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from seatalloc.config.inputs import InputFile
from seatalloc.errors import InputError
from seatalloc.ingest.files.header import HEADER_SEARCH_LINES, header_score, name_key
from seatalloc.ingest.files.sheet_xml import Cell, survey_sheets
from seatalloc.ingest.files.text import TextSource


def open_workbook(
    path: Path, label: str, name: str, settings: InputFile, expected: Collection[str], scratch: Path
) -> TextSource:
    """Return the sheet that holds the input called `name`. Its rows keep their numbers."""
    copy = scratch / "sheet.txt"
    try:
        errors = survey_sheets(path, label)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            title = _choose_sheet(book, label, name, settings.sheet, expected)
            with copy.open("w", encoding="utf-8", newline="") as target:
                rows = _rows(book.get_sheet_by_name(title), errors.get(title, {}))
                csv.writer(target, delimiter="\t", lineterminator="\n").writerows(rows)
    except (CalamineError, BadZipFile, KeyError, ParseError):
        raise InputError(
            f"{label} is not a whole xlsx workbook: it is damaged, or another kind of archive.\n"
            "Unpack it, or save it again as xlsx or CSV."
        ) from None
    source = TextSource.open(copy, label, InputFile(delimiter="\t"), expected, scratch)
    form = f'workbook, sheet "{title}", header on row {source.header_end}'
    return replace(source, form=form, unit="row")


def _choose_sheet(
    book: CalamineWorkbook, label: str, name: str, setting: str | None, expected: Collection[str]
) -> str:
    cure = f'Name the one to read with sheet = "..." under [{name}].'
    for title in book.sheet_names:
        if name_key(title) == name_key(setting or name):
            return title
    if setting:
        known = ", ".join(book.sheet_names)
        raise InputError(f'{label} has no sheet "{setting}" (known: {known}).\n{cure}')
    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if len(titles := shown or book.sheet_names) == 1:
        return titles[0]
    scores = {title: _best_header(book.get_sheet_by_name(title), expected) for title in titles}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f"{label} has several sheets that may be {name}: {', '.join(best)}.\n{cure}"
        )
    return best[0]


def _best_header(sheet: CalamineSheet, expected: Collection[str]) -> int:
    """Count the expected names in a sheet's header. An empty sheet ranks below any other."""
    rows = islice(_rows(sheet, {}), HEADER_SEARCH_LINES)
    return max((header_score(row, expected)[0] for row in rows), default=-1)


def _rows(sheet: CalamineSheet, errors: dict[Cell, str]) -> Iterator[list[str]]:
    """Yield the rows from the first. A merged cell's value fills its column."""
    if sheet.start is None:
        return
    first_column = sheet.start[1]
    merged = {start: end[0] for start, end in sheet.merged_cell_ranges or [] if end[0] > start[0]}
    carried: dict[int, tuple[str, int]] = {}
    for number, cells in enumerate(sheet.iter_rows()):
        row = [_text(cell) for cell in cells]
        for place in range(len(row) if errors or merged else 0):
            cell = (number, first_column + place)
            above, last_row = carried.get(place, ("", -1))
            row[place] = above if number <= last_row else errors.get(cell, row[place])
            if cell in merged:
                carried[place] = (row[place], merged[cell])
        yield row


def _text(cell: object) -> str:
    match cell:
        case str():
            return re.sub(r"[\r\n]", " ", cell)
        case float() if cell.is_integer():
            return str(int(cell))
        case float():
            # A fourth decimal keeps 1.234 from being taken for a thousand.
            return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{cell:.15g}")
        case datetime():
            return cell.isoformat(" ", "seconds")
    return str(cell)
