import math

import pytest

from seatalloc.errors import GateError
from seatalloc.publish import write_part
from tests.publish.drafts import changed, day, service_tables

SOUND = service_tables("A")


def refusal(tmp_path, tables):
    with pytest.raises(GateError, match="--force does not lift") as caught:
        write_part(tmp_path / "part", [tables])
    assert not any(tmp_path.iterdir())
    return str(caught.value)


@pytest.mark.parametrize(
    ("table", "column", "value", "problem"),
    [
        ("forecasts", "final_mean", math.nan, "final_mean is nan"),
        ("demand_parameters", "sd", math.inf, "sd is inf"),
        ("demand_parameters", "rho", -1.01, "rho is -1.01, outside -1 to 1"),
        ("availability", "seats_available", -1, "seats_available is -1"),
        ("availability", "fare", None, "fare is NULL"),
        ("policy_values", "expected_load_factor", 1.2, "outside 0 to 1"),
        ("bid_prices", "bid_prices", [1.0] * 79 + [math.nan], "bid_prices is nan"),
        ("bid_prices", "bid_prices", [1.0], "each seat left has a price"),
        ("availability", "fare_class", "M", "two rows share"),
        ("forecasts", "service", "B", 'all rows are of service "A"'),
        ("forecasts", "departure_date", day(9), "in order of departure"),
        ("forecasts", "departure_date", day(-1), "each row's departure is in departures"),
        ("departures", "seats_left", 81, "seats_left = max"),
        ("availability", "seats_sold", 11, "seats_sold covers that of its classes"),
        ("availability", "seats_available", 81, "seats_available <= max(0, authorized"),
        ("availability", "protection_level", 1, "booking_limit = max"),
        ("protection_levels", "booking_limit", 79, "booking_limit = max"),
        ("policy_values", "model", "guess", "policy_values prices emsr_b"),
        ("policy_values", "expected_revenue", 1000.1, "no model earns more than optimal"),
    ],
)
def test_one_wrong_value_is_refused_and_named(tmp_path, table, column, value, problem):
    assert problem in refusal(tmp_path, changed(SOUND, table, column, value))


def test_the_error_gives_the_place(tmp_path):
    tables = changed(SOUND, "forecasts", "final_sd", -2.0, rows=[5])
    assert f'forecasts, service "A" on {day(2)}: final_sd is -2.0' in refusal(tmp_path, tables)


def test_only_an_override_offers_seats_beyond_the_limit(tmp_path):
    tables = changed(SOUND, "availability", "seats_available", 60, rows=[1])
    assert "seats_available <= booking_limit" in refusal(tmp_path, tables)
    write_part(tmp_path / "part", [changed(tables, "availability", "override_min", 60, rows=[1])])
    assert (tmp_path / "part" / "availability.parquet").exists()


@pytest.mark.parametrize(
    ("cut", "problem"),
    [
        (lambda rows: rows.slice(2), "each departure is in availability"),
        (lambda rows: rows.slice(0, 0), "no rows in it"),
        (lambda rows: rows.drop_columns("fare"), "does not fit its schema"),
    ],
)
def test_a_partial_table_is_refused(tmp_path, cut, problem):
    assert problem in refusal(tmp_path, SOUND | {"availability": cut(SOUND["availability"])})
