"""Bring the fitted history to bear on the open departures, as they stand this morning."""

from dataclasses import dataclass

import numpy as np

from seatalloc.config import Settings
from seatalloc.demand import pace
from seatalloc.demand.arrays import ratio
from seatalloc.demand.calibration import attrition_terms, kind_masks
from seatalloc.demand.closures import full_spells, recorded_spells
from seatalloc.demand.exposure import measure_exposure
from seatalloc.demand.history import History
from seatalloc.demand.spread import Spread
from seatalloc.demand.timeline import Timeline
from seatalloc.ingest.records import Flags, Floats, Ints, ServiceRecords


@dataclass(frozen=True)
class Standing:
    """Each class of each open departure: [departures, classes]."""

    sold: Floats
    held: Floats
    cancelled: Floats
    survival: Floats
    hold_sales: Floats
    """Travellers expected from the holds."""
    usual_on_hand: Floats
    reservations: Floats
    """Seats held, or sold where the class has no holds."""
    reservation_mean: Floats
    reservation_sd: Floats
    to_come: Floats
    final_sd: Floats

    @property
    def final_mean(self) -> Floats:
        """Seats that will travel if nobody is refused from now on."""
        return self.survival * self.sold + self.to_come


@dataclass(frozen=True)
class Coming:
    """Demand to come, by kind: [departures, kinds, classes]."""

    baseline: Floats
    unconditioned: Floats
    """New sales given every signal but the class's own reservations."""
    planned: Floats
    """New sales given every signal."""
    slope: Floats
    """New sales for each further reservation."""
    spread: Spread


@dataclass(frozen=True)
class OpenDepartures:
    """Arrays by departure, with classes in the order of `ServiceRecords.classes`."""

    days_out: Ints
    cells: Floats
    """[departures, classes, buckets]: the baseline over the whole booking window."""
    standing: Standing
    coming: Coming
    usual_hold_sales: Floats
    """[departures, classes]."""
    attrition_variance: Floats
    """[departures]: of the travellers among all the seats sold."""


@dataclass(frozen=True)
class Projection:
    """A service's open departures."""

    chosen: Flags
    """Which of the service's departures are open."""
    timeline: Timeline
    departures: OpenDepartures


def project(
    history: History, records: ServiceRecords, today: int, settings: Settings
) -> Projection:
    """Forecast the departures from `today` to the horizon, from the events before `today`."""
    chosen = (records.dates >= today) & (records.dates <= today + settings.horizon_days)
    dates = records.dates[chosen]
    days_out = dates - np.int32(today)
    knot, calibration, survival = (
        history.clock.bucket[days_out],
        history.calibration,
        history.survival,
    )
    timeline = Timeline.build(records, chosen, today, history.clock)
    sold, held = (timeline.on_morning(spans, days_out) for spans in (timeline.sold, timeline.held))

    cells = history.baseline.expected(dates, days_out)
    ahead = history.shares_below[days_out + 1]
    shut = _shut_so_far(history, records, chosen, timeline, today)
    usual = (cells * (1 - ahead - shut).clip(0)).sum(axis=2)
    usual_sold, usual_held = (
        usual * survival.sold_per_traveller[days_out],
        usual * survival.held_per_traveller[days_out],
    )
    cells = _with_reopen_prior(cells, history, settings.forecast.reopen_prior)

    stays, pays, has_holds = (
        survival.sold[days_out],
        survival.held[days_out],
        survival.has_holds[days_out],
    )
    reservations, usual_reserved = (
        np.where(has_holds, held, sold),
        np.where(has_holds, usual_held, usual_sold),
    )
    kinds = kind_masks(history.late)
    baseline = np.einsum("jkb,zkb->jzk", cells * ahead, kinds)
    mean = history.baseline.shape.mean(axis=0)
    seats = pace.reach(
        baseline, np.einsum("jkb,zkb->jzk", ahead, kinds * mean) / (mean.sum(axis=1) + 1)
    )
    signals = pace.pace_signals(
        dates,
        (stays * sold + pays * held)[:, None],
        usual[:, None],
        (pays * (held - usual_held))[:, None],
    )
    terms = pace.terms(signals, seats[:, None])[:, :, 0]
    worth = calibration.pace[:, knot]
    planned = pace.adjusted(baseline, (terms * worth).sum(axis=0))

    per_traveller = worth[pace.OWN] * seats * pace.own_signal_per_seat(usual)[:, None]
    slope = np.where(
        has_holds[:, None],
        pays[:, None] * (per_traveller + worth[pace.HOLDS] * (seats > 0)),
        stays[:, None] * per_traveller,
    )
    surprise = pace.without_groups(reservations - usual_reserved, usual_reserved)
    spread = calibration.demand.at(knot)
    spread = Spread(spread.single.reshape(planned.shape), spread.shared.reshape(planned.shape))
    coming = Coming(
        baseline, pace.adjusted(planned, -slope * surprise[:, None]), planned, slope, spread
    )

    attrition = calibration.survivors.at(knot).variance(*attrition_terms(sold, stays))
    current = np.moveaxis(kinds[..., knot], -1, 0)
    variance = spread.variance(planned + (held * pays * (1 - pays))[:, None] * current, planned)
    standing = Standing(
        sold=sold,
        held=held,
        cancelled=timeline.total(timeline.seats) - sold - held,
        survival=stays,
        hold_sales=pays * held,
        usual_on_hand=usual_sold + usual_held,
        reservations=reservations,
        reservation_mean=usual_reserved,
        reservation_sd=np.sqrt(
            calibration.reservations.at(knot).variance(usual_reserved, usual_reserved)
        ),
        to_come=planned.sum(axis=1) + pays * held,
        final_sd=np.sqrt(variance.sum(axis=1) + attrition[:, :-1]),
    )
    usual_hold_sales = pays * np.where(has_holds, usual_held, held)
    departures = OpenDepartures(
        days_out, cells, standing, coming, usual_hold_sales, attrition[:, -1]
    )
    return Projection(chosen, timeline, departures)


def _shut_so_far(
    history: History, records: ServiceRecords, chosen: Flags, timeline: Timeline, today: int
) -> Floats:
    """Return the shares of each bucket lost to closures, so that they do not read as a slow pace."""
    spells = recorded_spells(records, chosen, today, history.clock.leads)
    if history.held_to_capacity:
        spells = spells.joined(
            full_spells(timeline, records.capacity[chosen], records.dates[chosen] - today)
        )
    return measure_exposure(timeline, spells, history.shares_below).shut


def _with_reopen_prior(cells: Floats, history: History, prior: float) -> Floats:
    """Spread the prior's demand evenly over the days after the deadline of a class never reopened."""
    days = np.diff(history.clock.edges) * history.late * history.evidence.never_reopened[:, None]
    share = ratio(days, days.sum(axis=1, keepdims=True))
    return np.asarray(cells + prior * cells.sum(axis=2, keepdims=True) * share)
