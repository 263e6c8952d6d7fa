"""Scan an input's files into its spool, with each cell as the number of its text."""

import errno
import re
from dataclasses import dataclass
from typing import Any, BinaryIO

import duckdb
import numpy as np
import pyarrow as pa

from seatalloc.config import CONFIG_NAME
from seatalloc.config.columns import INPUTS, InputColumn
from seatalloc.errors import InputError
from seatalloc.ingest.files import Source
from seatalloc.ingest.files.text import TextSource
from seatalloc.ingest.findings import Reading, counted
from seatalloc.ingest.limits import MOST_CODES, MOST_SPELLINGS
from seatalloc.ingest.records import Ints
from seatalloc.ingest.tables.mapping import Mapping, named_relation
from seatalloc.ingest.tables.query import FAILED, State, scan_query
from seatalloc.ingest.tables.spool import Records, Spool, row_number

_BATCH_ROWS = 200_000


@dataclass
class ScannedFile:
    """One file of an input."""

    source: Source
    mapping: Mapping
    reading: Reading
    short_rows: int = 0


class Scan:
    """An input's rows as they are written, before anything is made of their values."""

    def __init__(self, name: str, spool_file: BinaryIO) -> None:
        self.name = name
        self.columns = {column.name: column for column in INPUTS[name]}
        self.files: list[ScannedFile] = []
        self.texts: dict[str, dict[str, int]] = {
            column.name: {} if column.required else {"": 0}
            for column in INPUTS[name]
            if column.kind != "id"
        }
        """Each column's different texts, numbered. A column that a file lacks is all text 0."""
        fields = [("row", "i8"), *((name, "i4") for name in self.texts), ("state", "i4")]
        fields += [(c.name, "u8") for c in INPUTS[name] if c.kind == "id"]
        fields += [("long_amount", "f8") for c in INPUTS[name] if c.kind == "amount"]
        self.spool = Spool(spool_file, np.dtype(fields))

    def add(self, file: ScannedFile, engine: duckdb.DuckDBPyConnection, *, match_ids: bool) -> None:
        """Scan a file, and if DuckDB refuses it or loses a line, scan a mended copy."""
        start, source = self.spool.size, file.source
        try:
            while cause := self._attempt(file, engine, match_ids):
                self.spool.rewind(start)
                source.recover(cause)
        except InputError:
            self.spool.rewind(start)
            raise
        self.files.append(file)

    def _attempt(
        self, file: ScannedFile, engine: duckdb.DuckDBPyConnection, match_ids: bool
    ) -> str | None:
        """Return why the scan failed, or None."""
        rows = filtered = file.short_rows = file.reading.rows = 0
        try:
            query = scan_query(
                file.source, file.mapping, INPUTS[self.name], engine, match_ids=match_ids
            )
            for batch in engine.sql(query).to_arrow_reader(_BATCH_ROWS):
                records = self._encode(batch, row_number(len(self.files), rows), file)
                rows += len(records)
                if (state := records["state"]).any():
                    filtered += int(np.count_nonzero(state == State.FILTERED))
                    records = self._sift(records, file)
                self._stop_if_sql_fails(records, file, engine)
                self.spool.append(records)
                file.reading.rows += len(records)
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            if isinstance(error, OSError) and error.errno in errno.errorcode:
                raise
            return _first_line(error)
        if isinstance(file.source, TextSource) and rows != file.source.rows:
            return f"it has {file.source.rows:,} lines below the header, but {rows:,} rows."
        if filtered:
            file.reading.notes.append(f"The filter leaves out {counted(filtered, 'row')}.")
        return None

    def _encode(self, batch: pa.RecordBatch, first_row: int, file: ScannedFile) -> Records:
        records = np.zeros(len(batch), self.spool.layout)
        records["row"] = np.arange(first_row, first_row + len(batch))
        if "long_amount" in (self.spool.layout.names or ()):
            records["long_amount"] = np.nan
        for name, cells in zip(batch.schema.names, batch.columns, strict=True):
            if name in self.texts:
                records[name] = self._number(self.columns[name], cells, file.source.label)
            else:
                records[name] = np.from_dlpack(cells)
        return records

    def _number(self, column: InputColumn, cells: "pa.Array[Any]", label: str) -> Ints:
        known, encoded = self.texts[column.name], cells.dictionary_encode("encode")
        numbers = [known.setdefault(t or "", len(known)) for t in encoded.dictionary.to_pylist()]
        if len(known) > (most := MOST_CODES if column.kind == "code" else MOST_SPELLINGS):
            raise InputError(
                f"{label}: {column.name} has more than the limit of {most:,} different values.\n"
                f"Check what it is mapped to under [{self.name}.columns] in {CONFIG_NAME}."
            )
        return np.array(numbers, np.int32).take(np.from_dlpack(encoded.indices).view(np.int32))

    def _sift(self, records: Records, file: ScannedFile) -> Records:
        """Drop blank and filtered rows. The filter cannot judge a row whose fields have moved."""
        state = records["state"]
        filtered = state & (State.FILTERED | State.LONG) == State.FILTERED
        records = records.compress((state & State.BLANK == 0) & ~filtered)
        file.short_rows += int(np.count_nonzero(records["state"] & State.SHORT))
        return records

    def _stop_if_sql_fails(
        self, records: Records, file: ScannedFile, engine: duckdb.DuckDBPyConnection
    ) -> None:
        """SQL that fails on most rows is at fault itself, and failing is slow."""
        mapping = file.mapping
        failures = {
            f"columns.{name}": (sql, records[name] == self.texts[name][FAILED])
            for name, sql in mapping.expressions.items()
            if FAILED in self.texts.get(name, ())
        }
        if mapping.condition:
            failed = records["state"] & State.FILTER_FAILED != 0
            failures["filter"] = (f"{mapping.condition}::BOOLEAN", failed)
        for setting, (sql, failed) in failures.items():
            if failed.sum() > max(1, len(records) / 2):
                cause = _first_error(engine, sql, file)
                raise InputError(
                    f"{CONFIG_NAME}: {self.name}.{setting} fails on most rows of "
                    f"{file.source.label}: {cause}\nCorrect the SQL."
                )


def _first_error(engine: duckdb.DuckDBPyConnection, sql: str, file: ScannedFile) -> str:
    kept = (
        f"WHERE TRY({file.mapping.condition}::BOOLEAN) IS NOT false"
        if file.mapping.condition
        else ""
    )
    try:
        engine.sql(f"SELECT max({sql}) FROM {named_relation(file.source)} {kept}").fetchall()
    except duckdb.Error as error:
        return _first_line(error)
    return "its result is not a value of that column."


def _first_line(error: Exception) -> str:
    return re.sub(r"^(?:[\w ]*Error: )+", "", str(error).partition("\n")[0])
