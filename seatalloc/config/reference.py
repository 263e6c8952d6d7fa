"""The page of settings, from their models: `python -m seatalloc.config.reference`."""

import json
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from seatalloc.config.columns import INPUTS
from seatalloc.config.inputs import InputFile
from seatalloc.config.project import Settings
from seatalloc.config.section import Section

_INTRODUCTION = """\
# Settings

<!-- Generated: python -m seatalloc.config.reference > docs/settings.md -->

Settings go in `seatalloc.toml`, in the project's folder. The file is optional, and so is each
setting. An unknown key is an error. `seatalloc init` writes a commented one.
"""


def settings_page() -> str:
    """Return the page that describes every setting, in Markdown."""
    lines = [_INTRODUCTION, *_table("Top level", Settings)]
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, Section) and name not in INPUTS:
            lines.extend(_table(f"`[{name}]`", type(field.default)))
    lines.extend(_table(", ".join(f"`[{name}]`" for name in INPUTS), InputFile))
    return "\n".join(lines)


def _table(title: str, section: type[Section]) -> Iterator[str]:
    yield f"## {title}\n\n| Setting | Default | Meaning |\n|---|---|---|"
    for name, field in section.model_fields.items():
        if not isinstance(field.default, Section):
            yield f"| `{name}` | {_default(field)} | {field.description} |"
    yield ""


def _default(field: FieldInfo) -> str:
    return "unset" if field.default in (None, {}) else f"`{json.dumps(field.default)}`"


if __name__ == "__main__":
    print(settings_page(), end="")
