"""Pick up the runs that were going when their machine went down.

Prefect learns of a run's end from the process that serves it. When both die, the run stays
"Running" for ever: its night is lost, and nobody is told.
"""

from contextlib import suppress
from pathlib import Path
from uuid import UUID

from prefect import State, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.states import AwaitingRetry, Crashed

from seatalloc.errors import TransientError
from seatalloc.flows.notifications import notify_failure
from seatalloc.flows.planning import nightly
from seatalloc.pipeline.messages import Say
from seatalloc.publish import lock_output

_MOST_ATTEMPTS = 3
"""The run itself may be what brings the machine down."""


def recover_runs(deployment: UUID, out: Path, say: Say) -> None:
    """Schedule a deployment's unfinished runs again, each for its own day."""
    unfinished = FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "RUNNING"]}}})
    of_deployment = DeploymentFilter.model_validate({"id": {"any_": [deployment]}})
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(flow_run_filter=unfinished, deployment_filter=of_deployment)
        if not runs:
            return
        # A run that still holds the folder is alive, under another `serve`.
        with suppress(TransientError), lock_output(out, wait_seconds=0):
            for run in runs:
                if run.run_count < _MOST_ATTEMPTS:
                    client.set_flow_run_state(run.id, AwaitingRetry())
                    say(f"The run {run.name} was cut off, and will start again.")
                else:
                    state: State[None] = Crashed(message=f"It was cut off {run.run_count} times.")
                    client.set_flow_run_state(run.id, state)
                    notify_failure(nightly, run, state)
