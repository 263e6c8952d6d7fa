"""The query that scans one file: each column as text, and what is amiss with each row."""

import os
from collections.abc import Collection
from enum import IntFlag
from typing import Final

import duckdb

from seatalloc.config.columns import INPUTS, InputColumn
from seatalloc.ingest.files import Source
from seatalloc.ingest.files.source import field, literal
from seatalloc.ingest.files.text import TextSource
from seatalloc.ingest.tables.mapping import Mapping, named_relation

FAILED: Final = "\x01"
"""The text of a cell whose expression raised an error."""
THREADS: Final = min(4, os.cpu_count() or 1)
"""Those that parse. One thread stores the rows, and more would only queue up behind it."""


class NotPlainError(Exception):
    """A file has turned out to have a row that only the SQL scan can judge."""


class State(IntFlag):
    """What the scan found out about a row as a whole."""

    LONG = 1
    SHORT = 2
    BLANK = 4
    FILTERED = 8
    FILTER_UNKNOWN = 16
    FILTER_FAILED = 32


_MACROS = r"""
-- Every zone's offset is a whole number of quarter hours, so the rest of a time moves no date.
CREATE MACRO to_quarter(stamp, colon) AS
    stamp[:colon] || lpad((stamp[colon + 1:colon + 2]::INTEGER // 15 * 15)::VARCHAR, 2, '0')
    || ltrim(stamp[colon + 3:], ':.,0123456789');
CREATE MACRO coarse_date(cell) AS CASE
    WHEN cell IS NULL OR strlen(cell) < 7 THEN cell
    WHEN strlen(cell) = 19 AND cell LIKE '____-__-__%:__:__' THEN cell[:10]
    WHEN regexp_matches(cell, '^[^:]*[ T]\d?\d:[0-5]\d') THEN to_quarter(cell, instr(cell, ':'))
    WHEN regexp_full_match(cell, '[2-7]\d{4}[.,]\d+') THEN cell[:5]
    WHEN regexp_full_match(cell, '20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d(\d\d)?') THEN cell[:8]
    ELSE regexp_replace(cell, '^(\d\d[A-Za-z]{3}\d{2,4}):\d\d:\d\d:\d\d$', '\1') END;
-- Converted fares can all differ. With this many decimals their mark is in no doubt.
CREATE MACRO long_amount(cell) AS CASE
    WHEN regexp_full_match(cell, '\d{1,9}[.,]\d{4,}') THEN replace(cell, ',', '.')::DOUBLE
    ELSE 0 END;
CREATE MACRO quick_id(cell) AS CASE
    WHEN cell <> '' AND cell <> 'NULL' AND cell <> 'N/A' THEN hash(cell) ELSE 0::UBIGINT END;
CREATE MACRO exact_id(cell) AS CASE
    WHEN cell IS NULL OR regexp_full_match(cell, '(?i)[-\s]*(null|#?n/a|\\N)?\s*') THEN 0::UBIGINT
    ELSE md5_number_lower(regexp_replace(cell, '^[\s\pZ="]+|(\.0+)?[\s\pZ"\x00]*$', '', 'g')) END;
"""
_FRACTIONAL = {"double", "float", "decimal"}


def define_macros(engine: duckdb.DuckDBPyConnection) -> None:
    """Give a connection the functions that `scan_query` uses."""
    engine.execute(_MACROS)


def scan_query(
    source: Source,
    mapping: Mapping,
    input_name: str,
    engine: duckdb.DuckDBPyConnection,
    shortened: Collection[str],
    match_ids: bool,
) -> str:
    """Return SQL for the columns that the file has, and `state`. No row is left out or moved.

    Ids become 64-bit hashes, and 0 where empty. With `match_ids` they are tidied and hashed with
    MD5, which is slower but does not collide on ids that look alike. The dates and amounts in
    `shortened` are cut down to few different texts, with no change to what they mean.
    """
    present = [column for column in INPUTS[input_name] if column.name in mapping]
    sql = [mapping.expressions.get(c.name) or field(mapping.places[c.name]) for c in present]
    relation = named_relation(source)
    types = engine.sql(f"SELECT {', '.join(sql)} FROM {relation}").types
    cells, selected = [], []
    for column, value, sql_type in zip(present, sql, types, strict=True):
        text, name = _as_text(value, sql_type.id, column), f'"{column.name}"'
        if column.name in mapping.expressions:
            text = f"coalesce(TRY(coalesce({text}, '')), {literal(FAILED)})"
        cells.append(f"{text} AS {name}")
        match column.kind:
            case "date" if column.name in shortened:
                selected.append(f"coarse_date({name}) AS {name}")
            case "id":
                selected.append(f"{'exact' if match_ids else 'quick'}_id({name}) AS {name}")
            case "amount" if column.name in shortened:
                selected.append(f"long_amount({name}) AS long_amount")
                selected.append(f"if(long_amount({name}) = 0, {name}, '') AS {name}")
            case _:
                selected.append(name)
    state = f"({_shape(source, mapping)} + {_verdict(mapping)})::UTINYINT AS state"
    as_text = f"SELECT {', '.join(cells)}, {state} FROM {relation}"
    return f"SELECT {', '.join(selected)}, state FROM ({as_text})"


def _as_text(value: str, type_name: str, column: InputColumn) -> str:
    if type_name == "timestamp with time zone":
        return f"make_timestamp(epoch_us({value}))::VARCHAR || 'Z'"
    text = f"{value}::VARCHAR"
    if type_name not in _FRACTIONAL:
        return text
    if column.kind in ("count", "amount"):
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return f"if({text} LIKE '%.___', {text} || '0', {text})"
    return rf"regexp_replace({text}, '\.0+$', '')"


def _shape(source: Source, mapping: Mapping) -> str:
    width = len(source.header)
    needed = range(width) if mapping.expressions else mapping.places.values()
    if not isinstance(source, TextSource):
        is_blank = " AND ".join(f"{field(place)} IS NULL" for place in needed)
        return f"if({is_blank}, {State.BLANK:d}, 0)"
    everything, surplus = ", ".join(map(field, range(width + 1))), field(width)
    # In each case a cheap test spares nearly every row the dear one.
    return rf"""CASE
        WHEN {field(0)} < '!' AND regexp_full_match(concat({everything}), '[\s\x00\x1a]*')
            THEN {State.BLANK:d}
        WHEN {surplus} <> '' AND trim({surplus}) <> '' THEN {State.LONG:d}
        WHEN {field(max(needed))} IS NULL THEN {State.SHORT:d}
        ELSE 0 END"""


def _verdict(mapping: Mapping) -> str:
    if mapping.condition is None:
        return "0"
    verdict = (
        f"CASE {mapping.condition}::BOOLEAN WHEN true THEN 0 WHEN false THEN {State.FILTERED:d} "
        f"ELSE {State.FILTER_UNKNOWN:d} END"
    )
    return f"coalesce(TRY({verdict}), {State.FILTER_FAILED:d})"
