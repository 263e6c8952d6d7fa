"""From an input's files to its table."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import duckdb

from seatalloc.config import CONFIG_NAME, Settings
from seatalloc.config.columns import EVENT_INPUTS, INPUTS
from seatalloc.config.inputs import InputFile
from seatalloc.errors import InputError
from seatalloc.ingest.discovery import label_of
from seatalloc.ingest.files import Source, open_source
from seatalloc.ingest.files.source import literal
from seatalloc.ingest.findings import Findings, Reading, quoted
from seatalloc.ingest.synonyms import propose_headers
from seatalloc.ingest.tables.conventions import settle
from seatalloc.ingest.tables.furniture import find_furniture
from seatalloc.ingest.tables.lookup import build_lookup
from seatalloc.ingest.tables.mapping import bind, expected_keys, unused_headers
from seatalloc.ingest.tables.oddities import check_column
from seatalloc.ingest.tables.query import THREADS, define_macros
from seatalloc.ingest.tables.scanning import Scan, ScannedFile
from seatalloc.ingest.tables.table import InputTable
from seatalloc.wording import counted

_MOST_FAULTY_FILES = 5
_ENGINE: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "preserve_insertion_order": True,
    "threads": THREADS,
    "memory_limit": "1GB",
}


class Loader(ExitStack):
    """Loads a project's inputs. Their tables can be read until it is closed."""

    def __init__(
        self, project: Path, settings: Settings, findings: Findings, scratch: Path | None
    ) -> None:
        super().__init__()
        self._project, self._settings, self._findings = project, settings, findings
        self._scratch = Path(self.enter_context(TemporaryDirectory(prefix="ingest-", dir=scratch)))
        config = _ENGINE | {"temp_directory": str(self._scratch / "duckdb")}
        self._engine = self.enter_context(duckdb.connect(config=config))
        self._engine.execute(
            "SET enable_progress_bar = false; SET max_streaming_buffer_size = '64MB'; "
            f"SET TimeZone = {literal(settings.time_zone)}"
        )
        define_macros(self._engine)

    def open(self, name: str, path: Path) -> Source:
        """Open a file as the input called `name`."""
        settings = self._settings.input_file(name)
        label, expected = label_of(self._project, path), expected_keys(name, settings)
        return open_source(path, label, name, settings, expected, self._engine, self._scratch)

    def load(
        self, name: str, paths: list[Path], today: int, *, match_ids: bool
    ) -> InputTable | None:
        """Return an input's table, or None if the problems that it records leave none of use."""
        problems, settings = self._findings.problems, self._settings.input_file(name)
        earlier = len(problems)
        spool_file = self.enter_context((self._scratch / name).open("w+b"))
        scan = Scan(name, self._engine, spool_file, match_ids=match_ids)
        for path in paths:
            with self._findings.catching():
                scan.add(self._prepare(name, path, settings))
        if more := len(problems[earlier + _MOST_FAULTY_FILES :]):
            problems[-more:] = [f"{counted(more, f'more {name} file')} cannot be read."]
        if not scan.files:
            return None
        table = self._read_values(scan, settings, today)
        # Part of the bookings can still be checked. Part of the departures would blame sound rows.
        return table if len(problems) == earlier or name in EVENT_INPUTS else None

    def _prepare(self, name: str, path: Path, settings: InputFile) -> ScannedFile:
        source = self.open(name, path)
        mapping = bind(source, name, settings, self._engine)
        origins = {
            column.name: source.header[mapping.places[column.name]]
            if column.name in mapping.places
            else " ".join(settings.columns[column.name].split())
            for column in INPUTS[name]
            if column.name in mapping
        }
        reading = Reading(name, source.label, source.form, origins, unused_headers(source, mapping))
        self._findings.readings.append(reading)
        return ScannedFile(source, mapping, reading)

    def _read_values(self, scan: Scan, settings: InputFile, today: int) -> InputTable:
        zone = ZoneInfo(self._settings.time_zone)
        lookups = {
            name: build_lookup(scan.columns[name], list(known.numbers), settings, zone)
            for name, known in scan.vocabularies.items()
        }
        table = InputTable(scan, lookups)
        table.furniture = find_furniture(table)
        for name, lookup in lookups.items():
            column = scan.columns[name]
            try:
                check_column(table, column, settings, self._findings)
                if lookup.differs:
                    table.conventions[name] = settle(table, column, settings, today, self._findings)
            except InputError as doubt:
                self._findings.problems.append(str(doubt))
                table.dates_in_doubt |= column.kind == "date"
        self._warn_of_unread_columns(table, settings)
        return table

    def _warn_of_unread_columns(self, table: InputTable, settings: InputFile) -> None:
        """An optional column under another name would be passed over without a word."""
        told = set(settings.columns) | (set() if table.scan.match_ids else {"booking_id"})
        # A rule that loses a selector applies to everything.
        tell = self._findings.problems.append if table.name == "overrides" else self._findings.warn
        for file in table.scan.files:
            absent = [
                name for name in table.scan.columns if name not in (*file.reading.origins, *told)
            ]
            for name, header in propose_headers(absent, file.reading.unused).items():
                told.add(name)
                tell(
                    f"{file.source.label} has no column {name}, and its column {quoted(header)} is "
                    f"not read.\nMap it under [{table.name}.columns] in {CONFIG_NAME}, or write "
                    f'{name} = "" there to say that there is none.'
                )
