import pytest

from seatalloc.publish.alerts import alerts_query
from seatalloc.publish.schema.alerts import ALERTS
from tests.report.network import AS_OF, network

ONE = "service = 'S1' AND departure_date = '2026-03-07'"


def alerts_after(*changes, first_run=False, **sizes):
    connection = network(**sizes)
    connection.execute("CREATE SCHEMA previous")
    connection.execute(
        f"CREATE TABLE previous.availability AS FROM availability WHERE {not first_run}"
    )
    for change in changes:
        connection.execute(change)
    return connection.sql(alerts_query(AS_OF)).to_arrow_table()


def departure(values, where=ONE):
    return f"UPDATE departures SET {values} WHERE {where}"


def offer(values, classes, table="availability"):
    return f"UPDATE {table} SET {values} WHERE {ONE} AND contains('{classes}', fare_class)"


def test_a_quiet_network_has_no_alerts_and_the_published_columns():
    alerts = alerts_after()
    assert alerts.num_rows == 0
    assert [(field.name, field.type) for field in alerts.schema] == [
        (column.name, column.type) for column in ALERTS.columns[1:]
    ]


# The mean fare is 200, and the lowest 100.
@pytest.mark.parametrize(
    ("change", "kind", "seats", "money"),
    [
        (departure("oversold = true, expected_denied_seats = 2.5"), "oversold", 2.5, 500),
        (departure("seats_rejected = 3"), "rejected_seats", 3, 600),
        (departure("seats_sold = 46"), "pace_ahead", 10, 2000),
        (departure("seats_sold = 26"), "pace_behind", 10, 2000),
        (departure("final_mean = 120"), "sell_out", 20, 2000),
        (departure("final_mean = 45"), "leave_empty", 15, 1500),
        (offer("seats_available = 0", "BC"), "class_closed", 24, 3600),
        (offer("seats_available = 0", "C", "previous.availability"), "class_reopened", 12, 1200),
        (departure("fit_method = 'network'"), "thin_data", 10, 2000),
        (departure("fit_method = 'no_history', final_mean = 0"), "thin_data", 64, 6400),
        # Of 36 seats to come in 9 days, 3 days' worth were sold under the old policy.
        (departure("stale = true, planned_as_of = '2026-02-27'"), "stale_data", 12, 2400),
        (departure("planned_as_of = '2026-02-27', seats_sold = 0"), "stale_data", 12, 2400),
    ],
)
def test_each_kind_is_found_and_priced(change, kind, seats, money):
    [alert] = alerts_after(change).to_pylist()
    assert (alert["service"], str(alert["departure_date"])) == ("S1", "2026-03-07")
    assert (alert["kind"], alert["seats"], alert["money_at_stake"]) == (kind, seats, money)


@pytest.mark.parametrize(
    "change",
    [
        departure("seats_sold = 45"),
        departure("seats_sold = 40, usual_on_hand_sd = 0"),
        departure("final_mean = 120, final_sd = 30"),
        departure("final_mean = 105, final_sd = 1"),
        departure("final_mean = 120", "departure_date = '2026-03-04'"),
        departure("final_mean = 55"),
        departure("final_mean = 10", "departure_date > DATE '2026-03-02' + 60"),
        departure("capacity = 0"),
        offer("seats_available = 1", "ABC"),
    ],
)
def test_what_is_within_chance_or_out_of_reach_raises_nothing(change):
    assert alerts_after(change, days=70).num_rows == 0


def test_a_switched_class_counts_no_more_seats_than_were_on_offer():
    [alert] = alerts_after(
        offer("seats_available = 2", "C", "previous.availability"),
        offer("seats_available = 0", "C"),
    ).to_pylist()
    assert (alert["money_at_stake"], alert["message"]) == (200, "No longer on offer: C.")


def test_a_first_run_knows_a_reopening_from_the_deadline():
    alerts = alerts_after(
        "UPDATE availability SET deadline_days = 6 WHERE service = 'S1' AND fare_class = 'C'",
        "UPDATE availability SET reopened = true WHERE departure_date <= '2026-03-07'",
        first_run=True,
    )
    [alert] = alerts.to_pylist()
    assert (alert["kind"], str(alert["departure_date"])) == ("class_reopened", "2026-03-07")


def test_a_service_lists_its_five_largest_of_a_kind_and_counts_the_rest():
    alerts = alerts_after(departure("final_mean = 120 + day(departure_date)", "true"))
    assert sorted(alerts["seats"].to_pylist()) == sorted(2 * [27, 28, 29, 30, 31])
    assert set(alerts["departures_affected"].to_pylist()) == {7}  # Three leave too soon.


def test_thin_data_is_told_once_a_service_and_oversold_every_time():
    kinds = alerts_after(departure("fit_method = 'thin_history', oversold = true", "true"))["kind"]
    assert sorted(kinds.to_pylist()) == 20 * ["oversold"] + 2 * ["thin_data"]


def test_a_backdated_run_calls_the_kept_service_stale_and_not_the_planned_one():
    [alert] = alerts_after(departure("planned_as_of = '2026-03-04'", "service = 'S2'")).to_pylist()
    assert (alert["service"], alert["kind"]) == ("S2", "stale_data")


def test_ranks_follow_the_money_whatever_the_order_of_the_rows():
    changes = (
        departure("seats_rejected = hash(service, departure_date) % 4", "true"),
        "UPDATE forecasts SET final_mean = hash(departure_date, fare_class) % 1000 / 7",
    )
    shuffles = [
        f"CREATE OR REPLACE TABLE {table} AS FROM {table} AS row ORDER BY hash(row)"
        for table in ("departures", "forecasts", "availability")
    ]
    alerts = alerts_after(*changes, services=20)
    assert alerts == alerts_after(*changes, *shuffles, services=20)
    ranked = alerts.sort_by("rank")
    assert ranked["rank"].to_pylist() == list(range(1, alerts.num_rows + 1))
    money = ranked["money_at_stake"].to_pylist()
    assert money == sorted(money, reverse=True)
    assert money[0] > money[-1]
