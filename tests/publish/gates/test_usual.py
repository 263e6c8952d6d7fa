import pytest

from seatalloc.errors import GateError
from tests.publish.drafts import day, publish, service_tables


def both(**seats):
    return [service_tables(name, day(1), **seats) for name in "AB"]


@pytest.mark.parametrize(
    ("sold", "usual", "finding"),
    [(1, 10, "16 seats on hand, against a usual 160"), (10, 1, "every past departure")],
)
def test_a_first_run_far_from_its_history_warns(tmp_path, sold, usual, finding):
    [warning] = publish(tmp_path, day(1), both(sold=sold, usual=usual)).warnings
    assert finding in warning


def test_an_export_that_has_lost_its_past_is_refused(out):
    with pytest.raises(GateError, match=r"has 9 bookings, where run second had 40.*160 to 64"):
        publish(out, day(1), both(usual=4), input_row_counts={"bookings": 9})


@pytest.mark.parametrize(("usual", "rows"), [(4, 40), (10, 9)], ids=["new forecast", "trimmed"])
def test_either_half_of_that_sign_is_ordinary(out, usual, rows):
    assert not publish(out, day(1), both(usual=usual), input_row_counts={"bookings": rows}).warnings
