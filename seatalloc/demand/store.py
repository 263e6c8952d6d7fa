"""Frozen dataclasses of arrays as Parquet, for handing work from one task to the next.

Each array is a row, and the rest of the structure is JSON in the file's metadata. These files
last for one run, so the layout is free to change.
"""

import json
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Stored = TypeVar("Stored")

_type_hints = cache(get_type_hints)


def write(path: Path, value: object) -> None:
    """Write a dataclass whose fields are arrays, JSON scalars, tuples or more dataclasses."""
    arrays: list[NDArray[Any]] = []

    def encode(part: object) -> object:
        if not isinstance(part, np.ndarray):
            return vars(part)
        arrays.append(part)
        return {"row": len(arrays) - 1, "dtype": part.dtype.str, "shape": part.shape}

    layout = json.dumps(value, default=encode)
    # Built from buffers, because `pa.array` would import pandas to look at its argument.
    ends = np.cumsum([0, *(array.nbytes for array in arrays)], dtype=np.int64)
    buffers = (
        pa.py_buffer(ends.tobytes()),
        pa.py_buffer(b"".join(array.tobytes() for array in arrays)),
    )
    data = pa.Array.from_buffers(pa.large_binary(), len(arrays), [None, *buffers])
    table = pa.Table.from_arrays([data], names=["data"], metadata={"layout": layout})
    pq.write_table(table, path, compression="none", use_dictionary=False, write_statistics=False)


def read(path: Path, kind: type[Stored]) -> Stored:
    """Read what `write` wrote."""
    with pq.ParquetFile(path) as file:
        table = file.read(use_threads=False)
    rows: list[Any] = table["data"].to_pylist()

    def decode(part: Any, hint: Any) -> Any:
        if is_dataclass(hint) and isinstance(hint, type):
            hints = _type_hints(hint)
            return hint(**{name: decode(value, hints[name]) for name, value in part.items()})
        if isinstance(part, dict):
            return np.frombuffer(rows[part["row"]], part["dtype"]).reshape(part["shape"]).copy()
        if isinstance(part, list):
            item = get_args(hint)[0] if get_origin(hint) is tuple else None
            return tuple(decode(value, item) for value in part)
        return part

    value: Stored = decode(json.loads((table.schema.metadata or {})[b"layout"]), kind)
    return value
