"""The nightly steps, called in order without Prefect."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from threadpoolctl import threadpool_limits

from seatalloc.pipeline.closing import RunSummary, publish, report
from seatalloc.pipeline.messages import Progress, Say
from seatalloc.pipeline.network import ingest
from seatalloc.pipeline.opening import Run
from seatalloc.pipeline.prior import pool
from seatalloc.pipeline.shards import Shard, cut_shards, fit, optimize
from seatalloc.publish import lock_output


def run_directly(run: Run, *, say: Say = lambda _: None) -> RunSummary:
    """Plan and publish on this machine's threads, telling `say` of the progress."""
    if run.settings.run.dask:
        say("Dask needs Prefect, so run.dask is set aside: the shards run on this machine.")
    with lock_output(run.out):
        say(f"Reading {run.project} as of {run.as_of}.")
        network = ingest(run)
        prior = pool(run, network)
        shards = cut_shards(run, network, prior)
        shards = _on_threads(fit, shards, run.workers, "Fitted", say)
        shards = _on_threads(optimize, shards, run.workers, "Optimized", say)
        return report(publish(run, network, prior, shards))


def _on_threads(
    step: Callable[[Shard], Shard], shards: Sequence[Shard], workers: int, verb: str, say: Say
) -> list[Shard]:
    progress = Progress(verb, sum(len(shard.services) for shard in shards), say)
    # Each core has a shard already, so BLAS threads would only contend with them.
    with threadpool_limits(1), ThreadPoolExecutor(workers) as threads:
        futures = [threads.submit(step, shard) for shard in shards]
        try:
            for future in as_completed(futures):
                progress.advance(len(future.result().services))
        finally:
            threads.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
