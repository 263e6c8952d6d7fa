"""Where shards run: on this machine's threads, or on Dask."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from prefect import Task
from prefect.futures import as_completed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from threadpoolctl import threadpool_limits

from seatalloc.errors import InputError
from seatalloc.pipeline import Run
from seatalloc.pipeline.messages import Progress
from seatalloc.pipeline.shards import Shard
from seatalloc.tasks.logs import say


@contextmanager
def shard_runner(run: Run) -> Iterator[TaskRunner[Any]]:
    """Start the task runner that the project's settings ask for.

    A flow's own runner is fixed before the flow reads any setting, so it cannot serve here.
    """
    if run.settings.run.dask is None:
        # Each core has a shard already, so BLAS threads would only contend with them.
        with threadpool_limits(1), ThreadPoolTaskRunner[Any](run.workers) as threads:
            yield threads
        return
    if find_spec("prefect_dask") is None:
        raise InputError(
            "run.dask is set, but prefect-dask is not installed. Install seatalloc with its "
            "[dask] extra, or remove the setting. Nothing was published."
        )
    from seatalloc.flows.cluster import dask_runner

    with dask_runner(run.settings.run.dask, run.workers) as cluster:
        yield cluster


def each_shard(
    runner: TaskRunner[Any], task: Task[[Shard], Shard], shards: list[Shard], verb: str
) -> list[Shard]:
    """Run a task on every shard, say how far it is, and stop at the first failure."""
    progress = Progress(verb, sum(len(shard.services) for shard in shards), say)
    futures = [runner.submit(task, {"shard": shard}) for shard in shards]
    for future in as_completed(futures):
        progress.advance(len(future.result().services))
    return [future.result() for future in futures]
