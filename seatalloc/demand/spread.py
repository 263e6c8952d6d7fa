"""How the variance of an error grows with the seats at stake."""

from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import NDArray

from seatalloc.demand.arrays import ratio
from seatalloc.demand.outliers import FREAK_SDS
from seatalloc.ingest.records import Flags, Floats, Ints

Errors = tuple[Floats, ...]
"""Squared errors, their noise and their size: each [departures, knots, series]."""
Rows = NDArray[np.intp]

_FLOOR = 0.3
_PRIOR_OBSERVATIONS = 3.0
# A few departures are validated against a mean that they set themselves, and look too certain.
# So the prior counts as this many of them, and fades as they add up.
_PRIOR_DEPARTURES = 4.0
_SEASONAL_PRIOR_DEPARTURES = 30.0


@dataclass(frozen=True)
class Spread:
    """Variance as `noise x (single + shared x size)`, by [row, series]: see `Calibration.row`.

    `noise` is the variance if seats came or went one at a time, and `size` is how many others
    each may move with.
    """

    single: Floats
    shared: Floats

    def at(self, rows: Ints) -> "Spread":
        """Return these rows."""
        return Spread(self.single[rows], self.shared[rows])

    def variance(self, noise: Floats, size: Floats) -> Floats:
        """Return the variance of errors of this noise and size."""
        return noise * (self.single + self.shared * size)


def fit_spread(
    squares: Floats, noise: Floats, size: Floats, *, seasonal: Flags, shared_prior: float
) -> Spread:
    """Fit squared errors of [departures, knots, series], without an earlier year and with one.

    The errors are out of sample, so the result includes the error of the estimate. An earlier
    year can only help, so its law starts from the lesser of the other law and the prior.
    """
    departures, knots, *series = squares.shape
    shape = departures, knots, int(np.prod(series))
    errors = tuple(np.ascontiguousarray(part).reshape(shape) for part in (squares, noise, size))
    prior = np.array([1.0, shared_prior])[:, None, None]

    def law(rows: Flags, start: Floats, start_departures: float) -> Floats:
        trust = rows.sum() ** 2 / (rows.sum() ** 2 + start_departures**2)
        return np.asarray(
            trust * _fit_law(errors, np.flatnonzero(rows), prior.ravel()) + (1 - trust) * start
        )

    enough = (~seasonal).sum() >= _SEASONAL_PRIOR_DEPARTURES
    plain = law(~seasonal | ~enough, prior, _PRIOR_DEPARTURES)
    start = np.stack([plain[0], np.minimum(plain[1], shared_prior)])
    both = np.hstack([plain, law(seasonal, start, _SEASONAL_PRIOR_DEPARTURES)])
    single, shared = (both * (1 + 1 / (departures + 0.5))).reshape(2, 2 * knots, *series)
    return Spread(single, shared)


def _fit_law(errors: Errors, rows: Rows, prior: Floats) -> Floats:
    """Return [2, knots, series]: one law for each knot, scaled for each series."""
    law = np.tile(prior, (errors[0].shape[1], 1))
    for _ in range(2):
        law = _least_squares(_moments(errors, rows, law), prior)
    scale = np.ones(errors[0].shape[1:])
    for _ in range(2):
        scale = _rescale(errors, rows, law, scale)
    return law.T[:, :, None] * scale


def _least_squares(moments: Floats, prior: Floats) -> Floats:
    """Return [knots, 2] coefficients, neither below 0, pulled lightly towards `prior`."""
    ridge = 1 / prior**2
    gram = moments[:, [[0, 1], [1, 2]]] + np.diag(ridge)
    slope = moments[:, 3:] + ridge * prior
    both = np.linalg.solve(gram, slope[..., None])[..., 0]
    alone = ratio(slope, np.diagonal(gram, axis1=1, axis2=2))
    return np.ascontiguousarray(np.where(both < 0, 0, np.where(both[:, ::-1] < 0, alone, both)))


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _moments(errors: Errors, rows: Rows, law: Floats) -> Floats:
    """Return each knot's normal equations, with errors scaled by `law` and freaks capped."""
    squares, noise, size = errors
    sums = np.zeros((squares.shape[1], 5))
    for row in rows:
        for knot in range(squares.shape[1]):
            for series in range(squares.shape[2]):
                alone, many = noise[row, knot, series], size[row, knot, series]
                precision = 1 / (alone * (law[knot, 0] + law[knot, 1] * many) + _FLOOR)
                term = alone * precision
                seen = min(squares[row, knot, series] * precision, FREAK_SDS**2)
                sums[knot, 0] += term * term
                sums[knot, 1] += term * term * many
                sums[knot, 2] += term * term * many * many
                sums[knot, 3] += term * seen
                sums[knot, 4] += term * seen * many
    return sums


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _rescale(errors: Errors, rows: Rows, law: Floats, scale: Floats) -> Floats:
    """Return each series's squared errors over those of `law`, with freaks capped by `scale`."""
    squares, noise, size = errors
    seen, expected = np.zeros(scale.shape), np.zeros(scale.shape)
    for row in rows:
        for knot in range(squares.shape[1]):
            for series in range(squares.shape[2]):
                alone = noise[row, knot, series]
                variance = alone * (law[knot, 0] + law[knot, 1] * size[row, knot, series])
                precision = 1 / (variance + _FLOOR)
                most = FREAK_SDS**2 * max(scale[knot, series], 0.25) if alone > 0 else 0.0
                seen[knot, series] += min(squares[row, knot, series] * precision, most)
                expected[knot, series] += variance * precision
    return (seen + _PRIOR_OBSERVATIONS) / (expected + _PRIOR_OBSERVATIONS)
