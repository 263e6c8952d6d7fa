"""`seatalloc report`."""

import sys
import webbrowser
from typing import Annotated

from cyclopts import Parameter

from seatalloc.cli.options import Out, Project, published_folder


def report(
    project: Project = None,
    *,
    out: Out = None,
    open_browser: Annotated[
        bool, Parameter(name="--open", negative=(), help="Open the report in a browser.")
    ] = False,
) -> None:
    """Rebuild report.html from the current run, and print its path."""
    from seatalloc.report import REPORT_NAME, write_report

    folder = published_folder(project, out)
    write_report(folder)
    path = folder / REPORT_NAME
    print(path)
    if open_browser and not webbrowser.open(path.resolve().as_uri()):
        print(f"No browser could be started. Open {path} yourself.", file=sys.stderr)
