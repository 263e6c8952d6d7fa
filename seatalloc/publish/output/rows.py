"""A result on its way to a terminal or a file, a batch at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import duckdb

BATCH_ROWS = 10_000


@dataclass(frozen=True)
class Rows:
    """Named columns, and rows that can be read once."""

    columns: Sequence[str]
    values: Iterable[Sequence[Any]]


def stream(connection: duckdb.DuckDBPyConnection, query: str, parameters: object = None) -> Rows:
    """Run a query. Its first batch is fetched at once, so most faults come before any output."""
    result = connection.execute(query, parameters)
    columns = [column[0] for column in result.description]
    first = result.fetchmany(BATCH_ROWS)
    rest = iter(lambda: result.fetchmany(BATCH_ROWS), [])
    return Rows(columns, chain(first, chain.from_iterable(rest)))
