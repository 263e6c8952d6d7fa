"""Split text into rows where its quotes are out of the ordinary."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from seatalloc.ingest.limits import MOST_LINE_BYTES

# A quote that is still open this many lines on is a stray mark, not the start of a note.
_MOST_NOTE_LINES = 100


def split_line(line: str, delimiter: str) -> list[str]:
    """Return a line's fields."""
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "), [])


def split_rows(
    lines: Iterable[str], delimiter: str, width: int | None = None
) -> Iterator[tuple[list[str], int]]:
    """Yield each row's fields and how many lines it takes up. The lines keep their ends."""
    source, ahead = iter(lines), deque[str]()
    while line := ahead.popleft() if ahead else next(source, ""):
        if '"' not in line:
            yield line.rstrip("\n").split(delimiter), 1
        elif not _is_open(fields := split_line(line.rstrip("\n") + "\n", delimiter)):
            yield fields, 1
        else:
            ahead.extend(islice(source, _MOST_NOTE_LINES - len(ahead)))
            fields, length = _join_note(line, ahead, delimiter, width)
            for _ in range(length - 1):
                ahead.popleft()
            yield fields, length


def copy_one_row_a_line(path: Path, copy: Path, delimiter: str, skip: int, width: int) -> int:
    """Copy the rows below line `skip`, each on the line where it starts, and count them."""
    count = 0
    with (
        path.open(encoding="utf-8") as text,
        copy.open("w", encoding="utf-8", newline="") as target,
    ):
        target.writelines("\n" for _ in islice(text, skip))
        writer = csv.writer(target, delimiter=delimiter, lineterminator="\n")
        for fields, length in split_rows(text, delimiter, width):
            if len(fields) > width:
                fields[width:] = [" ".join(fields[width:]).strip()]
            if length > 1:
                fields = [field.replace("\n", " ") for field in fields]
            filled = fields != [""]
            writer.writerow(fields if filled else [])
            target.write("\n" * (length - 1))
            count += filled
    return count


def _is_open(fields: list[str]) -> bool:
    return fields[-1].endswith("\n")


def _join_note(
    line: str, ahead: Iterable[str], delimiter: str, width: int | None
) -> tuple[list[str], int]:
    """Read a line whose last quote is open: as the start of a note, or else as a stray mark."""

    def is_a_row(text: str) -> bool:
        return width is not None and text.count(delimiter) >= width - 1

    text = line
    for length, following in enumerate(ahead, start=2):
        text += following.rstrip("\n") + "\n"
        if (is_a_row(line) and is_a_row(following)) or len(text) > MOST_LINE_BYTES:
            break
        if not _is_open(fields := split_line(text, delimiter)):
            return fields, length
    *closed, rest = split_line(line.rstrip("\n") + "\n", delimiter)
    return [*closed, *rest.rstrip("\n").split(delimiter)], 1
