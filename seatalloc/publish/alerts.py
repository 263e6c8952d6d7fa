"""Find the departures that need a look, and rank them by the money at stake.

Every kind of alert is a test on one departure, a number of seats in question and a fare for them.
Their product sizes the matter. It is not an expected loss, which would depend on what the analyst
does next.
"""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class _Kind:
    """SQL over a row of `facts`. A service lists only its `most` largest; None lists all."""

    name: str
    test: str
    seats: str
    fare: str
    message: str
    most: int | None = 5


# Four in five normal outcomes lie on one side of the mean plus or minus 0.84 sd.
_LIKELY = "0.84 * final_sd"
_FAR_FROM_USUAL = "greatest(2.5 * usual_on_hand_sd, 0.05 * capacity, 3)"
_PACE = "format('{} on hand, against a usual {:.0f} by now.', on_hand, usual_on_hand)"

_KINDS = (
    _Kind(
        "oversold",
        test="oversold",
        seats="expected_denied_seats",
        fare="mean_fare",
        message="""format('{} sold, against {} authorized. Expected denied boardings: {:.1f}.',
                          seats_sold, authorized, expected_denied_seats)""",
        most=None,
    ),
    _Kind(
        "rejected_seats",
        test="seats_rejected > 0",
        seats="seats_rejected",
        fare="mean_fare",
        message="""format('Rejected input rows keep {} of its seats off sale. See rejected_rows.',
                          seats_rejected)""",
        most=None,
    ),
    _Kind(
        "pace_ahead",
        test=f"forecast_holds AND on_hand - usual_on_hand >= {_FAR_FROM_USUAL}",
        seats="on_hand - usual_on_hand",
        fare="mean_fare",
        message=_PACE,
    ),
    _Kind(
        "pace_behind",
        test=f"forecast_holds AND usual_on_hand - on_hand >= {_FAR_FROM_USUAL}",
        seats="usual_on_hand - on_hand",
        fare="mean_fare",
        message=_PACE,
    ),
    _Kind(
        "sell_out",
        test=f"""forecast_holds AND NOT oversold AND days_out >= 3 AND capacity > 0
                 AND final_mean - {_LIKELY} >= capacity AND final_mean >= 1.1 * capacity""",
        seats="final_mean - capacity",
        fare="lowest_fare",
        message="""format('Demand is heading for {:.0f}, against a capacity of {}, with {} left.',
                          final_mean, capacity, seats_left)""",
    ),
    _Kind(
        "leave_empty",
        test=f"forecast_holds AND days_out <= 60 AND final_mean + {_LIKELY} < 0.6 * capacity",
        seats="0.6 * capacity - final_mean",
        fare="lowest_fare",
        message="""format('Demand is heading for only {:.0f}, against a capacity of {}.',
                          final_mean, capacity)""",
    ),
    _Kind(
        "class_closed",
        test="closed.classes IS NOT NULL",
        seats="closed.seats",
        fare="closed.fare",
        message="format('No longer on offer: {}.', closed.classes)",
    ),
    _Kind(
        "class_reopened",
        test="reopened.classes IS NOT NULL",
        seats="reopened.seats",
        fare="reopened.fare",
        message="format('On offer again: {}.', reopened.classes)",
    ),
    _Kind(
        "thin_data",
        test="fit_method <> 'history'",
        seats="if(fit_method = 'no_history', seats_left, least(final_sd, seats_left))",
        fare="if(fit_method = 'no_history', mean_fare - lowest_fare, mean_fare)",
        message="""CASE fit_method
            WHEN 'no_history' THEN 'The service has no history, so no seat is protected.'
            WHEN 'network' THEN 'The forecast is borrowed from other services.'
            ELSE format('The forecast rests on few past departures ({}).', observations) END""",
        most=1,
    ),
    _Kind(
        "stale_data",
        test="stale OR days_old <> 0",
        seats="to_come * greatest(days_old, 1) / (greatest(days_old, 0) + days_out + 1)",
        fare="mean_fare",
        message="""format('The service {}, and keeps its policy of {}.',
                          if(stale, 'could not be planned', 'was left out of this run'),
                          planned_as_of)""",
        most=1,
    ),
)


def _sum(term: str) -> str:
    # Whole numbers add up exactly in any order, so the threads cannot change a rank.
    return f"(sum(round(1e4 * ({term}))) / 1e4)"


def _switched(test: str, seats_offered: str) -> str:
    seats = f"if({test}, least(to_come_mean, {seats_offered}), 0)"
    return f"""{{
        classes: string_agg(fare_class, ', ' ORDER BY fare DESC, fare_class) FILTER ({test}),
        seats: {_sum(seats)},
        fare: coalesce({_sum(f"{seats} * fare")} / nullif({_sum(seats)}, 0), 0)
    }}"""


_CLOSED = "available_before > 0 AND seats_available = 0"
# With no earlier run to compare with, the deadline tells whether a class reopened today.
_REOPENED = """seats_available > 0
    AND coalesce(available_before = 0, reopened AND days_out = deadline_days - 1)"""

_FACTS = f"""
classes AS (
    SELECT service, departure_date, fare_class, offer.fare, offer.seats_available, offer.reopened,
           offer.deadline_days, earlier.seats_available AS available_before,
           final_mean, to_come_mean, departure_date - as_of AS days_out
    FROM availability AS offer
    JOIN forecasts USING (service, departure_date, fare_class)
    LEFT JOIN previous.availability AS earlier USING (service, departure_date, fare_class)
    CROSS JOIN today
),
fares AS (
    SELECT service, departure_date, min(fare) AS lowest_fare, {_sum("to_come_mean")} AS to_come,
           round(coalesce({_sum("final_mean * fare")} / nullif({_sum("final_mean")}, 0),
                          {_sum("fare")} / count(*)), 2) AS mean_fare
    FROM classes GROUP BY ALL
),
switches AS (
    SELECT service, departure_date, {_switched(_CLOSED, "available_before")} AS closed,
           {_switched(_REOPENED, "seats_available")} AS reopened
    FROM classes WHERE ({_CLOSED}) OR ({_REOPENED}) GROUP BY ALL
),
facts AS (
    SELECT *, seats_sold + seats_held AS on_hand, departure_date - as_of AS days_out,
           as_of - planned_as_of AS days_old,
           fit_method <> 'no_history' AND NOT stale AND planned_as_of = as_of AS forecast_holds
    FROM departures
    JOIN fares USING (service, departure_date)
    LEFT JOIN switches USING (service, departure_date)
    CROSS JOIN today
)"""


def _select(kind: _Kind) -> str:
    place = "row_number() OVER (PARTITION BY service ORDER BY money_at_stake DESC, departure_date)"
    return f"""
    SELECT service, departure_date, '{kind.name}' AS kind,
           round(greatest(({kind.seats}) * ({kind.fare}), 0), 2)::DOUBLE AS money_at_stake,
           round({kind.seats}, 2)::DOUBLE AS seats, {kind.message} AS message,
           count(*) OVER (PARTITION BY service)::INTEGER AS departures_affected
    FROM facts WHERE {kind.test}
    {"" if kind.most is None else f"QUALIFY {place} <= {kind.most}"}"""


def alerts_query(as_of: date | None = None) -> str:
    """Return a SELECT, over a run's tables and `previous.*`, of `alerts` without its run_id."""
    found = " UNION ALL ".join(map(_select, _KINDS))
    today = f"DATE '{as_of}'" if as_of else "(SELECT max(planned_as_of) FROM departures)"
    return f"""
    WITH today AS (SELECT {today} AS as_of), {_FACTS}, found AS ({found})
    SELECT service, departure_date, kind,
           row_number() OVER (ORDER BY money_at_stake DESC, departure_date, service, kind)::INTEGER
               AS rank,
           money_at_stake, seats, message, departures_affected
    FROM found ORDER BY service, departure_date, kind"""
