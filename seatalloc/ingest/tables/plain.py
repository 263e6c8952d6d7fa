"""Scan a large text file of regular rows, in a fraction of the time that SQL takes.

Most of the SQL scan's time goes on making a string of every cell, only to number it. Here cells
are numbered where they lie in the file's bytes. The batches mean what those of `scan_query` do,
and at the first row that is not regular the whole file is left to that.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa

from seatalloc.config.columns import INPUTS, InputColumn
from seatalloc.ingest.files.text import TextSource
from seatalloc.ingest.tables.mapping import Mapping
from seatalloc.ingest.tables.plain_cells import (
    PADDING,
    Cells,
    find_ends,
    hash_cells,
    number_cells,
    trim_cells,
)
from seatalloc.ingest.tables.query import THREADS, NotPlainError

_BLOCK_BYTES = 4 << 20
_LINE_FEED, _QUOTE, _SPACE = b'\n" '
_NO_IDS = b"NULL", b"N/A"


def plain_batches(source: TextSource, mapping: Mapping, name: str) -> Iterator[pa.RecordBatch]:
    """Yield the rows of the input `name` in order, or raise `NotPlainError`."""
    places = {c: mapping.places[c.name] for c in INPUTS[name] if c.name in mapping}
    ahead: deque[Future[pa.RecordBatch]] = deque()
    with source.path.open("rb") as file, ThreadPoolExecutor(THREADS) as parsers:
        for _ in range(source.header_end):
            file.readline()
        while block := file.read(_BLOCK_BYTES) + file.readline():
            ahead.append(parsers.submit(_parse, block, source, places))
            if len(ahead) > THREADS:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _parse(block: bytes, source: TextSource, places: dict[InputColumn, int]) -> pa.RecordBatch:
    fields = _split(block.rstrip(b"\r\n"), source.delimiter, len(source.header))
    arrays = {
        column.name: _ids(fields[place]) if column.kind == "id" else _texts(block, fields[place])
        for column, place in places.items()
    }
    return pa.RecordBatch.from_pydict(arrays)


def _split(lines: bytes, delimiter: str, width: int) -> list[Cells]:
    """Return each field's cells, if every row has them all and quotes only wrap whole cells."""
    padded = lines + b"\n" + bytes(PADDING + np.uint64().nbytes)
    data = np.frombuffer(padded, np.uint8, len(lines) + 1)
    ends = find_ends(data, np.uint8(ord(delimiter)))
    rows = np.count_nonzero(data == _LINE_FEED)
    if len(ends) != rows * width or (data[ends[width - 1 :: width]] != _LINE_FEED).any():
        raise NotPlainError
    after_ends = np.insert(ends[:-1] + 1, 0, 0)
    starts, stops = (places.reshape(rows, width).T.copy() for places in (after_ends, ends))
    stray_quotes = False
    if b'"' in lines or b"\r" in lines:
        quotes = trim_cells(data, starts.ravel(), stops.ravel())
        stray_quotes = quotes != np.count_nonzero(data == _QUOTE)
    may_be_blank = (starts[0] == stops[0]).any() or data[starts[0]].min() <= _SPACE
    # The SQL scan takes a cell of this one byte for a missing field.
    if stray_quotes or may_be_blank or b"\x01" in lines:
        raise NotPlainError
    words = np.ndarray(len(data) + PADDING, np.uint64, padded, strides=(1,))
    return [Cells(words, *bounds) for bounds in zip(starts, stops, strict=True)]


def _ids(cells: Cells) -> "pa.Array[Any]":
    hashes = hash_cells(cells)
    no_ids = hash_cells(_split(b"\n".join(_NO_IDS), ",", 1)[0])
    return pa.array(hashes * ~np.isin(hashes, no_ids))


def _texts(block: bytes, cells: Cells) -> "pa.Array[Any]":
    numbers, firsts = number_cells(cells)
    bounds = map(slice, cells.starts[firsts].tolist(), cells.stops[firsts].tolist())
    texts = pa.array([block[text] for text in bounds], pa.string())
    return pa.DictionaryArray.from_arrays(numbers, texts, safe=False)
