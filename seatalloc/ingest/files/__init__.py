"""Files of any supported form, as tables that DuckDB can scan."""

from seatalloc.ingest.files.opening import open_source
from seatalloc.ingest.files.source import Line, Source

__all__ = ["Line", "Source", "open_source"]
