"""Fit a service's past departures: all that the forecast knows before it sees an open one."""

from dataclasses import dataclass, replace

import numpy as np

from seatalloc.config import Settings
from seatalloc.demand.arrays import ratio, take
from seatalloc.demand.baseline import Baseline, fit_baseline, fit_shape
from seatalloc.demand.calibration import VALIDATED, Calibration, calibrate
from seatalloc.demand.censoring import unconstrain
from seatalloc.demand.clock import Clock
from seatalloc.demand.closures import Selling, selling_when_full, shut_spells
from seatalloc.demand.exposure import Exposure, measure_exposure
from seatalloc.demand.network import THIN_HISTORY, NetworkPrior, past_departures
from seatalloc.demand.outliers import tame
from seatalloc.demand.peaks import Peaks
from seatalloc.demand.survival import Survival, count_survivors, fit_survival
from seatalloc.demand.timeline import Timeline
from seatalloc.ingest.records import Flags, Floats, Ints, ServiceRecords

_BORROWED_DEPARTURES = 3.0
_ALL_SHUT = 0.99
_STRAY_SHARE = 0.002


@dataclass(frozen=True)
class Evidence:
    """What the fit of each class rests on."""

    observations: Ints
    """[classes]: past departures on which the class was open at some time."""
    censored: Ints
    """[classes]: those on which it was shut for a time."""
    borrowed: Flags
    """[classes]: other services had a say."""
    always_shut: Flags
    """[classes]: at some lead before its deadline, it was shut on every past departure."""
    never_reopened: Flags
    """[classes]: it has a deadline, and at most a stray booking was ever made after it."""


@dataclass(frozen=True)
class History:
    """A service's fitted past. Classes are in the order of `ServiceRecords.classes`."""

    clock: Clock
    late: Flags
    """[classes, buckets]: past the class's deadline."""
    shares_below: Floats
    """See `Clock.shares_below`."""
    selling: Selling
    baseline: Baseline
    peaks: Peaks
    survival: Survival
    calibration: Calibration
    evidence: Evidence


def fit_history(
    records: ServiceRecords, today: int, settings: Settings, prior: NetworkPrior | None = None
) -> History:
    """Fit the departures before `today`, from the events before it."""
    chosen = past_departures(records, today, settings)
    dates, capacity = records.dates[chosen], records.capacity[chosen]
    clock = Clock.build(settings.horizon_days, records.deadlines)
    late = clock.edges[:-1] < _deadlines_now(records, today)[:, None]
    timeline = Timeline.build(records, chosen, today, clock)
    travellers = timeline.seats * timeline.travelled
    daily, survivors = timeline.taken_by_lead(travellers), count_survivors(timeline, today - dates)

    borrowed = np.zeros(daily.shape)
    if prior is not None and len(dates) < THIN_HISTORY:
        borrowed, borrowed_survivors = prior.for_service(records, today)
        survivors = survivors + _BORROWED_DEPARTURES * borrowed_survivors
    shares_below = clock.shares_below(daily + _BORROWED_DEPARTURES * borrowed)

    infer = settings.forecast.infer_closures
    selling = selling_when_full(timeline, capacity) if infer else Selling.GOES_ON
    spells = shut_spells(records, chosen, timeline, today, selling)
    closed = measure_exposure(timeline, spells, shares_below)
    on_sale = ~np.isnan(records.fares[chosen]) | (timeline.total(timeline.seats) > 0)
    exposure = Exposure(np.maximum(closed.shut, ~on_sale[..., None]), closed.cut)

    demand = unconstrain(dates, timeline.taken_by_bucket(travellers), exposure)
    tamed = tame(dates, demand.demand)
    totals, demand = demand.demand.sum(axis=2), replace(demand, demand=tamed)
    curve = tamed.sum(axis=(0, 1))
    never_open = (closed.shut @ curve > _ALL_SHUT * curve.sum()) & (
        timeline.total(timeline.seats) == 0
    )
    observations = (on_sale & ~never_open).sum(axis=0, dtype=np.int32)
    lent = np.asarray(borrowed.any(axis=1))
    trust = np.where(lent, observations / (observations + _BORROWED_DEPARTURES), 1)[:, None]
    shape = trust * fit_shape(dates, demand.demand, clock) + (1 - trust) * clock.by_bucket(borrowed)
    baseline = fit_baseline(dates, demand.demand, shape, clock)
    peaks = Peaks.find(baseline, totals, timeline)
    survival = fit_survival(survivors)
    mean = shape.mean(axis=0)
    lost = (closed.shut * mean).sum(axis=2) > 0.01
    evidence = Evidence(
        observations=observations,
        censored=(lost | never_open | closed.cut.any(axis=2)).sum(axis=0, dtype=np.int32),
        borrowed=lent,
        always_shut=(((1 - closed.shut).sum(axis=0) < 1) & closed.shut.any(axis=0) & ~late).any(
            axis=1
        ),
        never_reopened=late.any(axis=1)
        & (ratio((late * mean).sum(axis=1), mean.sum(axis=1)) < _STRAY_SHARE),
    )
    latest = slice(-VALIDATED, None)
    calibration = calibrate(
        timeline.latest(VALIDATED),
        take(demand, latest),
        exposure.shut[latest],
        baseline,
        survival,
        late,
    )
    return History(
        clock, late, shares_below, selling, baseline, peaks, survival, calibration, evidence
    )


def _deadlines_now(records: ServiceRecords, today: int) -> Ints:
    """Return each class's deadline on the next departure that sells it, or else the last."""
    distance = np.where(
        records.dates >= today, records.dates - today, 10**6 + today - records.dates
    )
    nearest = np.where(np.isnan(records.fares), 10**8, distance[:, None]).argmin(axis=0)
    return np.asarray(records.deadlines[nearest, np.arange(len(records.classes))])
