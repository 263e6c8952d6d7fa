"""A published folder of two nights, made once and copied for each test that asks."""

import shutil
from functools import cache

from tests.publish.drafts import day, publish, service_tables


def two_nights(tmp_path, name="out"):
    """Return a folder with runs "first" and "second". Service B's level moves from 25 to 30."""
    return shutil.copytree(_original(tmp_path.parent), tmp_path / name, symlinks=True)


@cache
def _original(base):
    out = base / "two-nights"
    publish(out, day(0), run_id="first")
    services = [service_tables("A", day(1)), service_tables("B", day(1), level=30)]
    publish(out, day(1), services, run_id="second")
    return out
