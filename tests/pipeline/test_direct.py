from datetime import timedelta

import pytest

from seatalloc.errors import GateError, InputError, SeatallocError
from tests.pipeline.projects import (
    AS_OF,
    copy_project,
    finish,
    keep_lines,
    make_unplannable,
    query,
    run,
    start,
    tables,
)

NEXT_DAY = AS_OF + timedelta(days=1)


@pytest.fixture
def project(airline, tmp_path):
    return copy_project(airline, tmp_path / "project")


def test_a_run_plans_every_open_departure_and_leaves_no_work_behind(project):
    summary = run(project)
    rows = [line.split(",") for line in (project / "departures.csv").read_text().splitlines()[1:]]
    expected = sorted((row[0], row[1]) for row in rows if row[1] >= str(AS_OF))
    planned = "SELECT DISTINCT service, departure_date::VARCHAR FROM availability ORDER BY ALL"
    assert query(summary.out, planned) == expected
    assert (summary.services, summary.headlines.departures) == (3, len(expected))
    assert (summary.out / "report.html").exists()
    assert not (summary.out / ".work").exists()


@pytest.mark.parametrize("setting", ["workers = 1\nshard_size = 3", "workers = 3\nshard_size = 2"])
def test_tables_do_not_depend_on_threads_or_shards(airline, published, tmp_path, setting):
    summary = run(copy_project(airline, tmp_path / "project", f"[run]\n{setting}"))
    assert tables(summary.out) == tables(published)


def test_a_thin_service_run_alone_borrows_as_it_does_in_a_full_run(project, tmp_path):
    def since_last_week(line):
        return "SA102" not in line or line.split("SA102,")[1][:10] >= str(AS_OF - timedelta(3))

    for name in ("bookings", "departures", "closures"):
        keep_lines(project / f"{name}.csv", since_last_week)
    alone = run(project, out=tmp_path / "alone", services=["SA102"])
    assert tables(alone.out) == tables(run(project).out, "service = 'SA102'")


def test_one_service_s_export_leaves_the_others_policies_alone(project):
    before = tables(run(project).out)
    for name in ("bookings", "departures", "closures"):
        keep_lines(project / f"{name}.csv", lambda line: "SA102" in line)
    summary = run(project, services=["SA102"])
    assert summary.services == 1
    assert tables(summary.out) == before


def test_an_unknown_service_is_refused_with_a_suggestion(project):
    with pytest.raises(InputError, match=r'no service "sa102".*Did you mean "SA102"'):
        run(project, services=["SA101", "sa102"])


def test_no_open_departure_publishes_nothing(project):
    with pytest.raises(InputError, match=r"(?s)nothing to plan.*--as-of"):
        run(project, AS_OF + timedelta(days=90))
    assert not (project / "published" / "policies.duckdb").exists()


def test_a_service_that_cannot_be_planned_keeps_its_policy_flagged_stale(project):
    offers = f"""SELECT departure_date, fare_class, seats_available FROM availability
        WHERE service = 'SA102' AND departure_date >= '{NEXT_DAY}' ORDER BY ALL"""
    before = query(run(project).out, offers)
    reason = make_unplannable(project, "SA102")
    summary = run(project, NEXT_DAY)
    assert list(summary.failed_services) == ["SA102"]
    assert any("SA102" in warning and reason in warning for warning in summary.warnings)
    assert query(summary.out, offers) == before
    stale = query(summary.out, "SELECT DISTINCT service, stale FROM departures ORDER BY ALL")
    assert stale == [("SA101", False), ("SA102", True), ("SA103", False)]


def test_a_run_in_which_every_service_fails_is_a_failure(project):
    first = run(project)
    reason = make_unplannable(project, "SA102")
    with pytest.raises(SeatallocError, match=f"(?s)No service could be planned.*{reason}"):
        run(project, services=["SA102"])
    assert query(first.out, "SELECT run_id FROM runs") == [(first.run_id,)]


def test_a_failed_gate_keeps_the_old_policy_until_it_is_forced(project):
    first = run(project)
    keep_lines(project / "bookings.csv", lambda line: line.split(",")[0].endswith("0"))
    with pytest.raises(GateError, match="seats_on_hand"):
        run(project)
    assert query(first.out, "SELECT run_id FROM runs") == [(first.run_id,)]
    forced = run(project, force=True)
    assert query(first.out, "SELECT run_id, forced FROM runs") == [(forced.run_id, True)]


def test_an_earlier_day_becomes_current_only_when_asked(project):
    report = run(project).out / "report.html"
    page = report.read_bytes()
    stored = run(project, AS_OF - timedelta(days=1))
    assert (stored.is_current, stored.headlines) == (False, None)
    assert report.read_bytes() == page
    assert run(project, AS_OF - timedelta(days=1), backdate=True).is_current


def test_a_report_that_cannot_be_written_is_a_warning(project):
    (project / "published" / "report.html").mkdir(parents=True)
    summary = run(project)
    assert query(summary.out, "SELECT run_id FROM runs") == [(summary.run_id,)]
    assert "report.html is not up to date" in summary.warnings[-1]


def test_two_runs_at_once_take_turns(airline, published, tmp_path):
    command = ["run", airline, "--as-of", AS_OF, "--out", tmp_path, "--no-prefect"]
    results = [finish(process) for process in [start(*command), start(*command)]]
    assert [status for status, _, _ in results] == [0, 0], results
    first, second = query(
        tmp_path, "SELECT run_id, replaced_run_id FROM history.runs ORDER BY published_at"
    )
    assert (first[1], second[1]) == (None, first[0])
    assert tables(tmp_path) == tables(published)
