from contextvars import ContextVar
from queue import SimpleQueue

from seatalloc.pipeline.messages import Progress, announced, fold_warnings


def test_a_warning_of_many_services_takes_one_line():
    warnings = {f"S{number}": ["No history."] for number in range(200)}
    assert fold_warnings(warnings) == ["S0, S1, S2, S3, S4 and 195 more: No history."]


def test_one_service_s_figures_are_never_put_on_another():
    warnings = {"A": ["Only 3 departures.", "Never reopened."], "B": ["Only 12 departures."]}
    assert fold_warnings(warnings) == ["A: Only 3 departures. Likewise B.", "A: Never reopened."]


def test_a_quick_step_speaks_once_and_a_slow_one_as_it_goes():
    quick, slow = [], []
    for said, seconds in ((quick, 3600), (slow, 0)):
        progress = Progress("Fitted", 5, said.append, every_seconds=seconds)
        progress.advance(3)
        progress.advance(2)
    assert quick == ["Fitted 5 of 5 services."]
    assert slow == ["Fitted 3 of 5 services.", "Fitted 5 of 5 services."]


def test_a_long_step_with_nothing_to_count_speaks_again_from_its_own_context():
    task, said = ContextVar("task"), SimpleQueue()
    task.set("ingest")
    with announced("Reading", lambda line: said.put((task.get(), line)), every_seconds=0.01):
        assert said.get() == ("ingest", "Reading.")
        speaker, line = said.get(timeout=60)
    assert (speaker, line.startswith("Reading: ")) == ("ingest", True)
