"""Rows on disk, grouped by service, so that memory need hold only one service at a time."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]
"""Rows as a structured array. Its field `row` orders them: the file, then the row within it."""

_ROW_BITS = 40


def row_number(file: int, row: int) -> int:
    """Return the value of the field `row` for a row of a file."""
    return (file << _ROW_BITS) + row


def file_and_row(number: int) -> tuple[int, int]:
    """Undo `row_number`."""
    return divmod(int(number), 1 << _ROW_BITS)


def files_of(records: Records) -> NDArray[np.int64]:
    """Return the file that each row came from."""
    return np.asarray(records["row"] >> _ROW_BITS)


class Spool:
    """Batches of rows, each from one file, and each sorted by its field `service`."""

    def __init__(self, file: BinaryIO, layout: np.dtype[np.void]) -> None:
        self.layout = layout
        self.size = 0
        self._file = file
        # Where each run of rows starts and how long it is, in pairs. There can be millions.
        self._batches = array("q")
        self._runs: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))

    def append(self, records: Records) -> None:
        """Add a batch."""
        if not len(records):
            return
        # NumPy sorts 16-bit keys in linear time.
        services = records["service"].astype(np.uint16)
        if (services[1:] < services[:-1]).any():
            records = records.take(np.argsort(services, kind="stable"))
        self._file.seek(self.size * self.layout.itemsize)
        self._file.write(records.view(np.uint8).data)
        self._batches.extend([self.size, len(records)])
        counts = np.bincount(services)
        for service in np.flatnonzero(counts).tolist():
            self._runs[service].extend([self.size, counts[service]])
            self.size += int(counts[service])

    def rewind(self, size: int) -> None:
        """Forget what was added since the spool had this size."""
        self.size = size
        for runs in (self._batches, *self._runs.values()):
            while runs and runs[-2] >= size:
                del runs[-2:]

    def services(self) -> list[int]:
        """Return the values of `service` that any row has."""
        return [service for service, runs in self._runs.items() if runs]

    def batches(self) -> Iterator[Records]:
        """Yield all the rows, a batch at a time."""
        for first in range(0, len(self._batches), 2):
            yield self._read(self._batches[first : first + 2])

    def rows_of(self, services: Iterable[int]) -> Records:
        """Return the rows with these values of `service`, in the order of the files."""
        runs = [self._runs[service] for service in services]
        records = self._read(sum(runs, array("q")))
        return records.take(np.argsort(records["row"], kind="stable")) if runs[1:] else records

    def _read(self, runs: "array[int]") -> Records:
        records, filled = np.empty(sum(runs[1::2]), self.layout), 0
        for start, length in zip(runs[::2], runs[1::2], strict=True):
            self._file.seek(start * self.layout.itemsize)
            part = records[filled : filled + length].view(np.uint8)
            self._file.readinto(part.data)  # type: ignore[attr-defined]
            filled += length
        return records
