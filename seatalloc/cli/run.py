"""`seatalloc run`."""

from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from seatalloc.cli.launch import quiet_prefect
from seatalloc.cli.summary import print_summary
from seatalloc.cli.terminal import say

Flag = Annotated[bool, Parameter(negative="", show_default=False)]
Services = Annotated[list[str] | None, Parameter(negative="", json_list=False)]


def run(
    project: Path,
    /,
    *,
    as_of: date | None = None,
    out: Path | None = None,
    service: Services = None,
    denied_cost: float | None = None,
    force: Flag = False,
    backdate: Flag = False,
    no_prefect: Flag = False,
) -> None:
    """Plan every open departure and publish the policies.

    Args:
        project: The folder that holds the bookings, departures and fares files.
        as_of: Plan as on the morning of this date (YYYY-MM-DD). Default: today.
        out: The folder to publish in. Default: PROJECT/published.
        service: Plan only this service, and keep the others' policies. May be repeated.
        denied_cost: Overbook, at this cost for each denied boarding.
        force: Publish even if the export looks stale or truncated.
        backdate: Make this run current even if the current one has a later as-of date.
        no_prefect: Call the same steps directly, with no Prefect server.
    """
    from seatalloc.pipeline.opening import open_run, project_folder

    project = project_folder(project)
    if no_prefect:
        from seatalloc.pipeline import run_directly

        opened = open_run(
            project, as_of, out, service, denied_cost=denied_cost, force=force, backdate=backdate
        )
        summary = run_directly(opened, say=say)
    else:
        with quiet_prefect():
            from seatalloc.flows import nightly

            summary = nightly(
                project,
                as_of,
                out,
                service,
                denied_cost=denied_cost,
                force=force,
                backdate=backdate,
            )
    print_summary(summary)
