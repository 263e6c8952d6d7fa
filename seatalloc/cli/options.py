"""Options shared by the commands that read a published folder."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from seatalloc.errors import InputError

DEFAULT_OUT = "published"

Project = Annotated[
    Path | None, Parameter(help="A project folder, to read PROJECT/published.", show_default=False)
]
Out = Annotated[
    Path | None,
    Parameter(help="The published folder. Default: published.", show_default=False),
]


def published_folder(project: Path | None, out: Path | None) -> Path:
    """Return `out` if given, else PROJECT/published, else ./published."""
    if project is not None and not project.is_dir():
        raise InputError(f"{project} is not a folder. Give a project folder, or --out DIR.")
    if out is not None:
        return out
    return (project or Path()) / DEFAULT_OUT
