"""Scan an input's files into its spool, with each cell as the number of its text."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from typing import BinaryIO

import duckdb
import numpy as np
import pyarrow as pa

from seatalloc.config import CONFIG_NAME
from seatalloc.config.columns import INPUTS
from seatalloc.errors import InputError
from seatalloc.ingest.files import Source
from seatalloc.ingest.files.text import TextSource
from seatalloc.ingest.findings import Reading
from seatalloc.ingest.tables.mapping import Mapping, duckdb_cause, named_relation
from seatalloc.ingest.tables.query import FAILED, NotPlainError, State, scan_query
from seatalloc.ingest.tables.spool import Records, Spool, row_number
from seatalloc.ingest.tables.vocabulary import TooFineError, Vocabulary
from seatalloc.wording import counted

_BATCH_ROWS = 120_000
_FEWEST_PLAIN_ROWS = 500_000
"""A smaller file is scanned in SQL before the compiled loops would have loaded."""


@dataclass
class ScannedFile:
    """One file of an input."""

    source: Source
    mapping: Mapping
    reading: Reading
    short_rows: int = 0
    may_be_plain: bool = True


class Scan:
    """An input's rows as they are written, before anything is made of their values."""

    def __init__(
        self, name: str, engine: duckdb.DuckDBPyConnection, spool_file: BinaryIO, *, match_ids: bool
    ) -> None:
        self.name, self.match_ids, self._engine = name, match_ids, engine
        self.columns = {column.name: column for column in INPUTS[name]}
        self.files: list[ScannedFile] = []
        self.vocabularies = {c.name: Vocabulary(c) for c in INPUTS[name] if c.kind != "id"}
        fields = [("row", "i8"), *((c.name, "u8") for c in INPUTS[name] if c.kind == "id")]
        fields += [("long_amount", "f8") for c in INPUTS[name] if c.kind == "amount"]
        fields += [(field, "i4") for field in (*self.vocabularies, "state")]
        self.spool = Spool(spool_file, np.dtype(fields))

    def add(self, file: ScannedFile) -> None:
        """Scan a file, and if DuckDB refuses it or loses a line, scan a mended copy."""
        start = self.spool.size
        while True:
            try:
                if (cause := self._attempt(file)) is None:
                    self.files.append(file)
                    return
                file.source.recover(cause)
            except TooFineError:
                pass
            except NotPlainError:
                file.may_be_plain = False
            except InputError:
                self.spool.rewind(start)
                raise
            self.spool.rewind(start)

    def _attempt(self, file: ScannedFile) -> str | None:
        """Return why the scan failed, or None."""
        rows = filtered = file.short_rows = file.reading.rows = 0
        try:
            with closing(self._batches(file)) as batches:
                for batch in batches:
                    records = self._encode(batch, row_number(len(self.files), rows), file)
                    rows += len(records)
                    if (state := records["state"]).any():
                        filtered += int(np.count_nonzero(state == State.FILTERED))
                        records = _sift(records, file)
                    self._stop_if_sql_fails(records, file)
                    self.spool.append(records)
                    file.reading.rows += len(records)
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            # DuckDB's errors reach Arrow's reader as an OSError with no number, unlike the disk's.
            if isinstance(error, OSError) and error.errno:
                raise
            return duckdb_cause(error)
        if isinstance(file.source, TextSource) and rows != file.source.rows:
            return f"it has {file.source.rows:,} lines below the header, but {rows:,} rows."
        if filtered:
            file.reading.notes.append(f"The filter leaves out {counted(filtered, 'row')}.")
        return None

    def _batches(self, file: ScannedFile) -> Generator[pa.RecordBatch, None, None]:
        source, mapping, engine = file.source, file.mapping, self._engine
        shortened = {name for name, known in self.vocabularies.items() if known.shortened}
        needs_sql = shortened or mapping.expressions or mapping.condition or self.match_ids
        plain = file.may_be_plain and not needs_sql
        if plain and isinstance(source, TextSource) and source.rows >= _FEWEST_PLAIN_ROWS:
            from seatalloc.ingest.tables.plain import plain_batches

            yield from plain_batches(source, mapping, self.name)
        else:
            query = scan_query(source, mapping, self.name, engine, shortened, self.match_ids)
            with engine.sql(query).to_arrow_reader(_BATCH_ROWS) as batches:
                yield from batches

    def _encode(self, batch: pa.RecordBatch, first_row: int, file: ScannedFile) -> Records:
        records = np.zeros(len(batch), self.spool.layout)
        records["row"] = np.arange(first_row, first_row + len(batch))
        for name, cells in zip(batch.schema.names, batch.columns, strict=True):
            known = self.vocabularies.get(name)
            records[name] = known.encode(cells) if known else np.from_dlpack(cells)
            if known and len(known.numbers) > known.limit:
                raise InputError(
                    f"{file.source.label}: {name} has more than the limit of {known.limit:,} "
                    f"different values.\nCheck its mapping under [{self.name}.columns]."
                )
        return records

    def _stop_if_sql_fails(self, records: Records, file: ScannedFile) -> None:
        """SQL that fails on most rows is at fault itself, and failing is slow."""
        failures = {
            f"columns.{name}": (sql, records[name] == known.numbers[FAILED])
            for name, sql in file.mapping.expressions.items()
            if (known := self.vocabularies.get(name)) and FAILED in known.numbers
        }
        if condition := file.mapping.condition:
            failed = records["state"] & State.FILTER_FAILED != 0
            failures = {"filter": (f"{condition}::BOOLEAN", failed)} | failures
        # Once it has worked, a short file or last batch may be mostly footnotes.
        tolerated = max(1_000 if self.spool.size else 2, len(records) // 2)
        for setting, (sql, failed) in failures.items():
            if failed.sum() > tolerated:
                raise InputError(
                    f"{CONFIG_NAME}: {self.name}.{setting} fails on most rows of "
                    f"{file.source.label}: {self._first_error(sql, file)}\nCorrect the SQL."
                )

    def _first_error(self, sql: str, file: ScannedFile) -> str:
        kept = f"TRY({file.mapping.condition or 'true'}::BOOLEAN) IS NOT false"
        query = f"SELECT max({sql}) FROM {named_relation(file.source)} WHERE {kept}"
        try:
            with self._engine.cursor() as beside_the_scan:
                beside_the_scan.sql(query).fetchall()
        except duckdb.Error as error:
            return duckdb_cause(error)
        return "its result cannot be read as text."


def _sift(records: Records, file: ScannedFile) -> Records:
    """Drop blank and filtered rows. The filter cannot judge a row whose fields have moved."""
    state = records["state"]
    filtered = state & (State.FILTERED | State.LONG) == State.FILTERED
    records = records.compress((state & State.BLANK == 0) & ~filtered)
    file.short_rows += int(np.count_nonzero(records["state"] & State.SHORT))
    return records
