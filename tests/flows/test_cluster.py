import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from filelock import FileLock

from seatalloc.flows import nightly
from seatalloc.pipeline import open_run
from seatalloc.pipeline.network import ingest
from seatalloc.pipeline.prior import pool
from seatalloc.pipeline.sizing import cut_shards
from tests.pipeline.projects import (
    AS_OF,
    copy_project,
    eventually,
    finish,
    many_services,
    run,
    start,
    tables,
)

pytestmark = pytest.mark.xdist_group("prefect")


def test_one_setting_moves_the_shards_to_a_local_cluster(client, airline, published, tmp_path):
    project = copy_project(airline, tmp_path / "project", '[run]\ndask = "local"\nworkers = 1')
    status, _, stderr = finish(start("run", project, "--as-of", AS_OF))
    assert status == 0, stderr
    assert "Running the shards on Dask" in stderr
    assert " | " not in stderr
    assert "Traceback" not in stderr
    assert tables(project / "published") == tables(published)


def test_a_worker_killed_in_the_middle_of_a_shard_changes_nothing(client, tmp_path):
    project = many_services(tmp_path / "project", services=6)
    expected = tables(run(project, out=tmp_path / "direct").out)
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster, set_as_default=False) as dask,
        ThreadPoolExecutor() as background,
    ):
        settings = f'[run]\ndask = "{cluster.scheduler_address}"\nshard_size = 1'
        (project / "seatalloc.toml").write_text(settings)
        pids = dask.run(os.getpid)

        # Holding the last step's lock keeps one worker inside its task until it is killed.
        opened = open_run(project, AS_OF)
        network = ingest(opened)
        *others, last = cut_shards(opened, network, pool(opened, network))
        last.folder.mkdir()
        held = FileLock(last.folder / "policies.lock", thread_local=False)
        held.acquire()

        def the_only_busy_worker():
            busy = [worker for worker, tasks in dask.processing().items() for _ in tasks]
            rest_done = all((shard.folder / "policies.json").exists() for shard in others)
            return busy[0] if rest_done and len(busy) == 1 else None

        def kill_it():
            try:
                victim = eventually(the_only_busy_worker)
                os.kill(pids[victim], signal.SIGKILL)
                eventually(lambda: victim not in dask.nthreads())
            finally:
                held.release()

        killing = background.submit(kill_it)
        summary = nightly(project, AS_OF)
        killing.result()
    assert not summary.failed_services
    assert tables(summary.out) == expected
