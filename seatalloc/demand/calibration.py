"""Rolling validation: forecast each past departure again from each knot, and learn from the errors.

A class has up to two *kinds* of demand, fitted apart: before its deadline and after it.
"""

from dataclasses import dataclass

import numpy as np

from seatalloc.demand import pace
from seatalloc.demand.arrays import ratio
from seatalloc.demand.baseline import HORIZONS, Baseline
from seatalloc.demand.censoring import Unconstrained
from seatalloc.demand.outliers import FREAK_SDS, rough_variance
from seatalloc.demand.spread import Spread, fit_spread
from seatalloc.demand.survival import Survival
from seatalloc.demand.timeline import Timeline
from seatalloc.ingest.records import Flags, Floats

_DEPARTURES = 400


@dataclass(frozen=True)
class Calibration:
    """Every array runs over the knots."""

    pace: Floats
    """[signals, knots, kinds, classes]."""
    demand: Spread
    """Of the sales to come given the pace; its series are [kinds x classes]."""
    together: Floats
    """[knots]: the correlation between the errors of two classes."""
    reservations: Spread
    pair_rho: Floats
    """[classes, knots, knots]: of reservations at one knot with target sales after another."""
    on_hand: Spread
    """Of a whole departure's seats on hand."""
    survivors: Spread
    """Of the travellers among the seats sold; its series are the classes, then their total."""


def kind_masks(late: Flags) -> Floats:
    """Return [kinds, classes, buckets]: 1 where the bucket belongs to the kind."""
    return np.array([~late, late] if late.any() else [~late], dtype=np.float64)


def attrition_terms(sold: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """Return the noise and size behind `Calibration.survivors`."""
    return _with_total(sold * survival * (1 - survival)), (_with_total(sold) - 1).clip(0)


def calibrate(
    timeline: Timeline,
    history: Unconstrained,
    shut: Floats,
    baseline: Baseline,
    survival: Survival,
    late: Flags,
) -> Calibration:
    """Validate on the latest past departures. Arrays are [departures, knots, (kinds,) classes]."""
    knots, latest = timeline.clock.knots, slice(-_DEPARTURES, None)
    kinds = kind_masks(late)
    sold, sold_travel, held, held_travel = (
        timeline.at_knots(spans, seats)[latest]
        for spans in (timeline.sold, timeline.held)
        for seats in (timeline.seats, timeline.seats * timeline.travelled)
    )
    coming, usual = _baselines(baseline, latest, 1 - shut[latest], kinds)
    pays, stays = survival.held[knots], survival.sold[knots]
    usual_held, usual_sold = (
        usual * rate[knots] for rate in (survival.held_per_traveller, survival.sold_per_traveller)
    )
    current = np.moveaxis(kinds[..., :-1], -1, 0)

    error = (
        _to_come(history.demand[latest], kinds)
        - coming
        + (held_travel - pays * held)[:, :, None] * current
    )
    hold_excess = pays * (held - usual_held)
    signals = pace.pace_signals(
        baseline.dates[latest], stays * sold + pays * held, usual, hold_excess
    )
    terms = pace.terms(signals, pace.reach(coming, shares_to_come(baseline, kinds)))
    coefficients = pace.fit_pace(terms, error, coming)
    planned = pace.adjusted(coming, np.einsum("fjnzk,fnzk->jnzk", terms, coefficients))
    left = error + coming - planned

    unseen = _to_come(history.variance[latest], kinds)
    unseen += (
        _to_come(history.filled[latest], kinds) ** 2
        * history.shock_variance[latest, None, None, :, 0]
    )
    noise = planned + (held * pays * (1 - pays))[:, :, None] * current
    demand = fit_spread(
        _series(left**2 + unseen), _series(noise), _series(planned), shared_prior=0.1
    )
    variance = demand.variance(_series(noise), _series(planned)).reshape(planned.shape)

    has_holds = survival.has_holds[knots]
    reserved, usual_reserved = (
        np.where(has_holds, held, sold),
        np.where(has_holds, usual_held, usual_sold),
    )
    target = coming[:, :, 0] + pays * usual_held * current[:, 0]
    target_error = error[:, :, 0] + hold_excess * current[:, 0]
    on_hand, usual_on_hand = (
        part.sum(axis=-1, keepdims=True) for part in (sold + held, usual_sold + usual_held)
    )
    return Calibration(
        pace=coefficients,
        demand=demand,
        together=_correlation(left.sum(axis=2), np.sqrt(variance.sum(axis=2))),
        reservations=fit_spread(
            (reserved - usual_reserved) ** 2, usual_reserved, usual_reserved, shared_prior=0.1
        ),
        pair_rho=_pair_rho(
            reserved - usual_reserved, usual_reserved, target_error, target, unseen[:, :, 0]
        ),
        on_hand=fit_spread(
            (on_hand - usual_on_hand) ** 2, usual_on_hand, usual_on_hand, shared_prior=0.05
        ),
        survivors=fit_spread(
            _with_total(sold_travel - stays * sold) ** 2,
            *attrition_terms(sold, stays),
            shared_prior=0.03,
        ),
    )


def shares_to_come(baseline: Baseline, kinds: Floats) -> Floats:
    """Return [knots, kinds, classes]: the share of a class's long-run demand still to come."""
    mean = baseline.shape.mean(axis=0)
    return ratio(_to_come(mean[None], kinds)[0], mean.sum(axis=-1) + 1)


def _baselines(
    baseline: Baseline, latest: slice, was_open: Floats, kinds: Floats
) -> tuple[Floats, Floats]:
    """Return the travellers expected to come, and to have booked, as forecast from each knot."""
    dates, knots = baseline.dates[latest], baseline.clock.knots
    nearest = np.abs(np.log((knots[:, None] + 1) / HORIZONS)).argmin(axis=1)
    coming, usual = [], []
    for place, horizon in enumerate(HORIZONS):
        cells = baseline.expected(dates, np.full(len(dates), horizon, dtype=np.int32))
        ahead = np.tri(len(knots), len(knots) + 1)[nearest == place]
        coming.append(np.tensordot(cells[:, None] * kinds, ahead, (-1, -1)))
        usual.append(np.tensordot(cells * was_open, 1 - ahead, (-1, -1)))
    return np.moveaxis(np.concatenate(coming, -1), -1, 1).copy(), np.moveaxis(
        np.concatenate(usual, -1), -1, 1
    ).copy()


def _to_come(cells: Floats, kinds: Floats) -> Floats:
    return np.moveaxis(np.cumsum(cells[:, None] * kinds, axis=-1)[..., :-1], -1, 1).copy()


def _series(values: Floats) -> Floats:
    departures, knots, kinds, classes = values.shape
    return values.reshape(departures, knots, kinds * classes)


def _with_total(values: Floats) -> Floats:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def _correlation(error: Floats, sd: Floats) -> Floats:
    def cross(values: Floats) -> Floats:
        return np.asarray((values.sum(axis=-1) ** 2 - (values**2).sum(axis=-1)).sum(axis=0))

    return ratio(cross(error.clip(-FREAK_SDS * sd, FREAK_SDS * sd)), cross(sd)).clip(0, 0.8)


def _pair_rho(
    first: Floats, first_mean: Floats, second: Floats, second_mean: Floats, unseen: Floats
) -> Floats:
    """Correlate two sets of errors between every two knots, with censored second moments."""

    def scaled(error: Floats, mean: Floats) -> Floats:
        error = error / np.sqrt(rough_variance(mean))
        most = FREAK_SDS * np.sqrt((error**2).sum(axis=0) / max(len(error), 1))
        return error.clip(-most, most).T

    left, right = scaled(first, first_mean), scaled(second, second_mean)
    hidden = (unseen / rough_variance(second_mean)).sum(axis=0).T
    sizes = (left**2).sum(axis=-1)[:, :, None] * ((right**2).sum(axis=-1) + hidden)[:, None, :]
    return ratio(left @ right.swapaxes(1, 2), np.sqrt(sizes)) * len(first) / (len(first) + 2)
