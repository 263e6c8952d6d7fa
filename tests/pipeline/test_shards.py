import os
import shutil
from dataclasses import replace
from datetime import timedelta

import pytest

from seatalloc.errors import SeatallocError
from seatalloc.pipeline import open_run
from seatalloc.pipeline.network import ingest
from seatalloc.pipeline.prior import pool
from seatalloc.pipeline.shards import fit, optimize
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


def shards_of(project, as_of=AS_OF, **options):
    opened = open_run(project, as_of, **options)
    network = ingest(opened)
    return cut_shards(opened, network, pool(opened, network))


def write_times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.parquet")}


@pytest.fixture
def project(airline, tmp_path):
    return copy_project(airline, tmp_path / "project")


def test_a_killed_run_resumes_from_its_finished_shards(tmp_path):
    project = many_services(tmp_path / "project", services=24)
    (project / "seatalloc.toml").write_text("[run]\nworkers = 1\nshard_size = 1")
    work = project / "published" / ".work"
    process = start("run", project, "--as-of", AS_OF, "--no-prefect")
    receipts = eventually(lambda: list(work.glob("*/*/*/policies.json")), every_seconds=0.005)
    process.kill()
    finish(process)
    finished = write_times(receipts[0].parent) | write_times(next(work.glob("*/staged")))
    assert not (project / "published" / "policies.duckdb").exists()

    for shard in shards_of(project):
        optimize(fit(shard))
    assert finished.items() <= write_times(work).items()
    assert tables(run(project).out) == tables(run(project, out=tmp_path / "fresh").out)


def test_work_on_other_inputs_is_never_reused(project, tmp_path):
    for shard in shards_of(project):
        optimize(fit(shard))
    fares = project / "fares.csv"
    before = fares.stat()
    fares.write_text(fares.read_text().replace("400", "900"))
    os.utime(fares, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert tables(run(project).out) == tables(run(project, out=tmp_path / "fresh").out)


@pytest.mark.parametrize("change", [{"as_of": AS_OF - timedelta(days=1)}, {"denied_cost": 50}])
def test_work_for_another_day_or_setting_is_removed(project, change):
    old = fit(shards_of(project)[0])
    new = shards_of(project, **change)[0]
    assert not old.folder.exists()
    assert not new.folder.exists()


def test_a_retry_gives_a_failed_service_another_chance(project):
    shard = fit(shards_of(project)[0])
    forecast = shard.forecast("SA101")
    whole = forecast.read_bytes()
    forecast.write_bytes(b"not Parquet")
    assert list(optimize(shard).outcome.failures) == ["SA101"]
    forecast.write_bytes(whole)
    assert not optimize(shard).outcome.failures


def test_a_worker_without_the_shared_folder_says_what_it_needs(project):
    shard = shards_of(project)[0]
    shutil.rmtree(project / "published")
    with pytest.raises(SeatallocError, match="same path, on shared storage"):
        fit(shard)


def test_a_worker_of_another_version_is_refused(project):
    with pytest.raises(SeatallocError, match=r"the flow has 0\.0\.1"):
        fit(replace(shards_of(project)[0], version="0.0.1"))
