"""The standard normal's density phi and upper tail Q, on lanes.

The sixteenth root of each is smooth enough for a short polynomial, so neither needs a table, a
division or an exponential.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from seatalloc.models.compiled import Floats, step
from seatalloc.models.lanes import Lanes, lesser, repeated, with_sign

REACH = 6.0
"""Standard deviations beyond which the normal's mass, 1e-9, is moved to the last seat kept."""

_SQUARINGS = 4
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def _fit_root(function: Callable[[float], float], stop: float, degree: int) -> Floats:
    """Return coefficients, highest first, for a function's root from 0 to `stop`."""
    root = np.vectorize(lambda x: function(x) ** 0.5**_SQUARINGS)
    fit = Chebyshev.interpolate(root, degree, domain=[0, stop]).convert(kind=Polynomial)
    # Exact at 0, because a chance of one half makes ties with fares.
    return np.array([*fit.coef[:0:-1], root(0.0)])


_TAIL = _fit_root(lambda z: 0.5 * math.erfc(z / math.sqrt(2)), REACH, 16)
_DENSITY = _fit_root(lambda square: math.exp(-square / 2) / _ROOT_TWO_PI, REACH**2, 7)


@step
def tail(z: Lanes) -> Lanes:
    """Return Q(z) to within 1e-10, for z held to [-REACH, REACH]."""
    beyond = _from_root(_TAIL, lesser(with_sign(z, 1.0), REACH))
    return 0.5 - with_sign(0.5 - beyond, z)


@step
def density(z: Lanes) -> Lanes:
    """Return phi(z) to within 1e-7, for z held to [-REACH, REACH]."""
    return _from_root(_DENSITY, lesser(z * z, REACH**2))


@step
def hazard(z: float) -> float:
    """Return phi(z) / Q(z), also where both underflow."""
    if z < 30:
        return 2 * math.exp(-z * z / 2) / (_ROOT_TWO_PI * math.erfc(z / math.sqrt(2)))
    return z + 1 / (z + 2 / (z + 3 / z))  # Laplace's continued fraction.


@step
def _from_root(coefficients: Floats, x: Lanes) -> Lanes:
    value = repeated(coefficients[0])
    for power in range(1, len(coefficients)):
        value = value * x + coefficients[power]
    for _ in range(_SQUARINGS):
        value = value * value
    return value
