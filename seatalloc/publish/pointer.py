"""Keep `current` leading to the current run's Parquet files.

It is a relative symbolic link, swapped in one rename. Where the file system has no such links it is
a folder of copies. A folder cannot be renamed over, so it is absent between two renames.
"""

import shutil
from pathlib import Path

from seatalloc.errors import InputError
from seatalloc.publish.layout import Layout, table_file
from seatalloc.publish.manifest import read_manifest
from seatalloc.publish.schema import RUNS
from seatalloc.publish.storage import move_into_place


def check_pointer(layout: Layout) -> None:
    """Refuse to go on if `current` is someone else's, which a swap would delete."""
    pointer = layout.pointer
    if not _is_ours(layout):
        raise InputError(
            f"{pointer} is not a run, and seatalloc needs that name. Nothing was changed. "
            "Move it away, or publish to another folder with --out."
        )


def _is_ours(layout: Layout) -> bool:
    pointer = layout.pointer
    if pointer.is_symlink():
        return pointer.readlink().parent.name == layout.runs.name
    if pointer.is_dir():
        return table_file(pointer, RUNS).exists() or not any(pointer.iterdir())
    # Unzipping, or git without links, leaves a small file where the link was.
    return not pointer.exists() or layout.runs.is_dir()


def point_to(layout: Layout, run_id: str) -> None:
    """Make `current` show this run, unless it already does."""
    pointer, target = layout.pointer, Path(layout.runs.name, run_id)
    if pointer.is_symlink():
        if pointer.readlink() == target:
            return
    elif (copied := read_manifest(pointer)) and copied.run_id == run_id:
        return
    layout.staging.mkdir(exist_ok=True)
    fresh = layout.staging / "new pointer"
    try:
        fresh.symlink_to(target, target_is_directory=True)
    except OSError:
        shutil.copytree(layout.run(run_id), fresh)
    if pointer.exists() and not (fresh.is_symlink() and pointer.is_symlink()):
        pointer.rename(layout.staging / "old pointer")
    move_into_place(fresh, pointer)
