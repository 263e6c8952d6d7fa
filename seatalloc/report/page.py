"""Render a template, with its styles and scripts inlined, into one file."""

import base64
import hashlib
import uuid
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from seatalloc.errors import TransientError
from seatalloc.report import words
from seatalloc.wording import counted

REPORT_NAME = "report.html"
BACKTEST_NAME = "backtest.html"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("seatalloc.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (words.clipped, counted, words.day, words.number, words.percent, words.signed)
    environment.filters |= {function.__name__: function for function in filters}
    environment.globals |= {"ALERT_TITLES": words.ALERT_TITLES, "FALLBACKS": words.FALLBACKS}
    return environment


def _joined(names: Sequence[str]) -> Markup:
    folder = files("seatalloc.report") / "templates"
    return Markup("\n".join((folder / name).read_text(encoding="utf-8") for name in names))


def write_page(path: Path, *, scripts: Sequence[str], values: Mapping[str, object]) -> None:
    """Fill the template that has the file's name, and put the page in place by rename."""
    script = _joined([f"{name}.js" for name in ("elements", "chart", *scripts)])
    template = _environment().get_template(path.name)
    page = template.render(
        values,
        style=_joined(["page.css", "charts.css"]),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.write_bytes(page.encode())
        draft.replace(path)
    except OSError as error:
        raise TransientError(
            f"Could not write {path}: {error.strerror}. The published tables and any earlier "
            "page are unchanged. Check the folder's free space and permissions."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
