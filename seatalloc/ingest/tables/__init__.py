"""An input's files as one table of typed columns, kept on disk and read back a service at a time.

A column of millions of cells has only thousands of different values. So DuckDB scans each file
once, as text; each cell is replaced by the number of its value; and each value is read once.
"""

from seatalloc.ingest.tables.loading import Loader
from seatalloc.ingest.tables.table import InputTable, Rows

__all__ = ["InputTable", "Loader", "Rows"]
