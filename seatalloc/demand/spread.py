"""How the variance of an error grows with the seats at stake."""

from dataclasses import dataclass

import numpy as np

from seatalloc.demand.arrays import ratio
from seatalloc.demand.outliers import FREAK_SDS
from seatalloc.ingest.records import Floats, Ints

_FLOOR = 0.3
_PRIOR_OBSERVATIONS = 3.0


@dataclass(frozen=True)
class Spread:
    """Variance as `noise x (single + shared x size)`, by [knot, series].

    `noise` is the variance if seats came or went one at a time, and `size` is their number.
    """

    single: Floats
    shared: Floats

    def at(self, knots: Ints) -> "Spread":
        """Return the rows of these knots."""
        return Spread(self.single[knots], self.shared[knots])

    def variance(self, noise: Floats, size: Floats) -> Floats:
        """Return the variance of errors of this noise and size."""
        return noise * (self.single + self.shared * size)


def fit_spread(squares: Floats, noise: Floats, size: Floats, *, shared_prior: float) -> Spread:
    """Fit squared errors of [departures, knots, series]: one law a knot, scaled for each series."""
    terms = np.stack([noise, noise * size])
    prior = np.array([1.0, shared_prior])
    law = np.tile(prior[:, None], (1, noise.shape[1]))
    for _ in range(2):
        variance = np.einsum("tjns,tn->jns", terms, law) + _FLOOR
        law = _least_squares(terms / variance, np.minimum(squares / variance, FREAK_SDS**2), prior)

    variance = np.einsum("tjns,tn->jns", terms, law)
    weight = 1 / (variance + _FLOOR)
    expected = (variance * weight).sum(axis=0) + _PRIOR_OBSERVATIONS
    scale = np.ones(expected.shape)
    for _ in range(2):
        seen = np.minimum(squares * weight, FREAK_SDS**2 * np.maximum(scale, 0.25))
        scale = ((seen * (noise > 0)).sum(axis=0) + _PRIOR_OBSERVATIONS) / expected
    # Few departures validate against a mean that they set themselves, so add its error.
    scale *= 1 + 1 / (len(squares) + 0.5)
    return Spread(law[0, :, None] * scale, law[1, :, None] * scale)


def _least_squares(terms: Floats, target: Floats, prior: Floats) -> Floats:
    """Return [2, knots] coefficients, neither below 0, pulled lightly towards `prior`."""
    ridge = 1 / prior**2
    gram = np.einsum("tjns,ujns->ntu", terms, terms) + np.diag(ridge)
    slope = np.einsum("tjns,jns->nt", terms, target) + ridge * prior
    both = np.linalg.solve(gram, slope[..., None])[..., 0]
    alone = ratio(slope, np.diagonal(gram, axis1=1, axis2=2))
    return np.where(both < 0, 0, np.where(both[:, ::-1] < 0, alone, both)).T
