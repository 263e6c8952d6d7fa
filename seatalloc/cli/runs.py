"""`seatalloc runs`."""

import sys

from seatalloc.cli.options import Format, Out, Project, published_folder


def runs(project: Project = None, /, *, out: Out = None, form: Format = "table") -> None:
    """List the published runs, newest first."""
    from seatalloc.publish.output.listing import list_runs
    from seatalloc.publish.output.text import write_text

    write_text(list_runs(published_folder(project, out)), sys.stdout, form)
