"""The upper tail Q(z) of the standard normal, several times as fast as `erfc`."""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from seatalloc.models.compiled import Floats, kernel

REACH = 7.0
"""Standard deviations beyond which the normal's mass, 1e-12, is moved to the last seat kept."""

_STEPS_PER_UNIT = 32
_DEGREE = 5
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def _taylor_table() -> Floats:
    """Return Q's Taylor coefficients at each step: derivative n is (-1)^n He_{n-1}(z) phi(z)."""
    points = np.linspace(-REACH, REACH, int(2 * REACH * _STEPS_PER_UNIT) + 1)
    density = np.exp(-0.5 * points**2) / _ROOT_TWO_PI
    scales = [(-1 / _STEPS_PER_UNIT) ** n / math.factorial(n) for n in range(1, _DEGREE + 1)]
    derivatives = hermevander(points, _DEGREE - 1) * density[:, None] * scales
    tails = [0.5 * math.erfc(point / math.sqrt(2)) for point in points]
    return np.ascontiguousarray(np.column_stack([tails, derivatives]), dtype=np.float64)


_TABLE = _taylor_table()


@kernel
def tail_and_density(z: float) -> tuple[float, float]:
    """Return Q(z) to within 1e-13, and phi(z), for z held to [-REACH, REACH]."""
    place = (min(max(z, -REACH), REACH) + REACH) * _STEPS_PER_UNIT
    nearest = np.rint(place)
    row, offset = np.uint32(nearest), place - nearest
    tail, slope = _TABLE[row, _DEGREE], 0.0
    for power in range(_DEGREE - 1, -1, -1):
        slope = slope * offset + tail
        tail = tail * offset + _TABLE[row, power]
    return tail, -slope * _STEPS_PER_UNIT


@kernel
def scaled_tail_and_density(z: float) -> tuple[float, float, float]:
    """Return Q(z) and phi(z), both over exp(exponent), and that exponent. None can underflow."""
    if z <= -REACH:
        return 1.0, 0.0, 0.0
    if z < REACH:
        tail, density = tail_and_density(z)
        return tail, density, 0.0
    # Laplace's continued fraction for phi(z) / Q(z).
    hazard = z + 1 / (z + 2 / (z + 3 / (z + 4 / (z + 5 / z))))
    return 1 / (hazard * _ROOT_TWO_PI), 1 / _ROOT_TWO_PI, -0.5 * z * z
