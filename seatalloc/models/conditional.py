"""Demand given that reservations reach a threshold, when the two are bivariate normal.

In standard units, with correlation r >= 0 and s = sqrt(1 - r^2), demand u given reservations of
at least a has the density

    phi(u) Q((a - r u) / s) / Q(a).

It is integrated seat by seat. Every term is positive and the ratio is taken between exponents,
so the result holds far out in the tail, where a difference of bivariate CDFs is only noise.
"""

import math

from seatalloc.models.compiled import kernel
from seatalloc.models.normal import scaled_upper_tail
from seatalloc.models.stage import Support, Workspace, fill_mass, nearest_seat

# The quadrature is good to about 1e-6, so it need not reach as far as the plain normal does.
_REACH = 6.0
# Limits that keep the exponents exact. Beyond them, whole seats cannot tell the difference.
_LEAST_SPREAD = 1e-7
_FARTHEST_THRESHOLD = 1e4
_GAUSS_NODE = math.sqrt(0.6) / 2
_GAUSS_LEGENDRE = ((0.5 - _GAUSS_NODE, 5 / 18), (0.5, 8 / 18), (0.5 + _GAUSS_NODE, 5 / 18))


@kernel
def condition_demand(
    mean: float, sd: float, rho: float, threshold: float, room: int, work: Workspace
) -> Support:
    """Put into the workspace the demand given reservations of `threshold` standard units or more.

    `sd` must be positive.
    """
    threshold = min(max(threshold, -_REACH), _FARTHEST_THRESHOLD)
    slope, spread = abs(rho), max(math.sqrt(1 - rho * rho), _LEAST_SPREAD)
    low = max(slope * threshold - _REACH * spread, -_REACH)
    high = slope * math.hypot(max(threshold, 0.0), _REACH) + _REACH * spread
    high = min(high, math.hypot(max(threshold, 0.0), _REACH))
    # A negative correlation is the mirror image of a positive one.
    unit = math.copysign(sd, rho)
    least = nearest_seat(mean + min(low * unit, high * unit), room)
    most = nearest_seat(mean + max(low * unit, high * unit), room)

    _, exponent = scaled_upper_tail(threshold)
    exceeds, total = work.exceeds, 0.0
    upper = high if rho > 0 else low
    for seat in range(most, least - 1, -1):
        exceeds[seat - least] = total
        edge = (seat - 0.5 - mean) / unit if seat > least else -math.copysign(math.inf, rho)
        lower = min(max(edge, low), high)
        total += _integral(min(lower, upper), max(lower, upper), slope, spread, threshold, exponent)
        upper = lower
    for k in range(most - least):
        exceeds[k] /= total
    fill_mass(most - least, work)
    return least, most


@kernel
def _integral(
    start: float, stop: float, slope: float, spread: float, threshold: float, exponent: float
) -> float:
    """Integrate the density, up to a constant, in panels as wide as its features."""
    total, per_spread = 0.0, 1 / spread
    while start < stop:
        past_the_step = slope * start - threshold > _REACH * spread
        width = min(1 / max(1.0, start / 2) if past_the_step else spread, stop - start)
        for node, weight in _GAUSS_LEGENDRE:
            demand = start + node * width
            factor, decay = scaled_upper_tail((threshold - slope * demand) * per_spread)
            total += weight * width * factor * math.exp(decay - exponent - 0.5 * demand * demand)
        start = stop if width == stop - start else start + width
    return total
