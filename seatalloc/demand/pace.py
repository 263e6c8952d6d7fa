"""What the bookings so far say about the demand still to come.

Five signals adjust the baseline: how far the class is ahead of its usual seats on this departure,
how far its holds are, how far the departure's other classes are, and how far the class and the
whole service are on the dates around. A regression at each knot sets their worth.
"""

import numpy as np

from seatalloc.demand.arrays import sums_around
from seatalloc.demand.outliers import rough_variance
from seatalloc.ingest.records import Floats, Ints

OWN, HOLDS = 0, 1
_PRIOR = np.array([0.3, 0.0, 0.1, 0.1, 0.0])
_PRIOR_SD = np.array([0.3, 0.3, 0.2, 0.2, 0.2])
_SERIES_SD = np.array([0.15, 0.2, 0.08, 0.08, 0.08])
_NEIGHBOUR_HALF_LIFE = 5
_CREDIBLE_SEATS = 5.0
_GROUP_SDS = 4.0
_LEAST_SHARE = 0.1


def pace_signals(dates: Ints, seen: Floats, usual: Floats, hold_excess: Floats) -> Floats:
    """Return [signals, ...] from [departures, knots, classes] travellers booked and expected.

    The signal for holds is in seats, and the others are relative.
    """
    pair = np.stack([without_groups(seen - usual, usual), usual], axis=1)
    others = pair.sum(axis=-1, keepdims=True) - pair
    around = sums_around(dates, pair, _NEIGHBOUR_HALF_LIFE)

    def ahead(sums: Floats, weight: float) -> Floats:
        return sums[:, 0] / (sums[:, 1] + weight * _CREDIBLE_SEATS)

    service = ahead(around.sum(axis=-1, keepdims=True), 8)
    signals = (
        ahead(pair, 1),
        without_groups(hold_excess, usual),
        ahead(others, 3),
        ahead(around, 3),
        service,
    )
    return np.stack(np.broadcast_arrays(*signals))


def without_groups(excess: Floats, usual: Floats) -> Floats:
    """Count seats above the usual only as far as ordinary bookings could have gone."""
    return np.minimum(excess, _GROUP_SDS * np.sqrt(rough_variance(usual)))


def own_signal_per_seat(usual: Floats) -> Floats:
    """Return how far one more traveller on hand moves the signal `OWN`."""
    return 1 / (usual + _CREDIBLE_SEATS)


def reach(baseline: Floats, share_to_come: Floats) -> Floats:
    """Return the seats that a relative signal scales: a class out of season can still take off."""
    return baseline + share_to_come


def terms(signals: Floats, seats: Floats) -> Floats:
    """Return [signals, departures, knots, kinds, classes]: the signals in seats to come."""
    scaled = signals[..., None, :] * seats
    scaled[HOLDS] = signals[HOLDS][..., None, :] * (seats > 0)
    return scaled


def adjusted(baseline: Floats, change: Floats) -> Floats:
    """Return the baseline after a change, which never quite wipes it out."""
    return np.maximum(baseline + change, _LEAST_SHARE * baseline)


def fit_pace(terms: Floats, error: Floats, baseline: Floats) -> Floats:
    """Return [signals, knots, kinds, classes] coefficients, shrunk to those of all classes."""
    weight = rough_variance(baseline) ** -0.5
    error = error * weight
    informative = (1 - rough_variance(np.zeros(1)) * weight**2).sum(axis=0)
    scale = np.sqrt((np.square(error).sum(axis=0) + 1) / (informative + 1)).clip(0.5)
    error /= scale
    design = (terms * (weight / scale)).transpose(2, 3, 4, 0, 1).copy()
    gram = design @ design.swapaxes(-1, -2)
    slope = design @ np.moveaxis(error, 0, -1)[..., None]

    def ridge(gram: Floats, slope: Floats, centre: Floats, sd: Floats) -> Floats:
        return np.linalg.solve(gram + np.diag(sd**-2), slope + centre / sd[:, None] ** 2).astype(
            np.float64
        )

    everyone = [part.sum(axis=(1, 2), keepdims=True) for part in (gram, slope)]
    pooled = ridge(everyone[0], everyone[1], _PRIOR[:, None], _PRIOR_SD)
    return np.moveaxis(ridge(gram, slope, pooled, _SERIES_SD)[..., 0], -1, 0)
