"""Demand given that reservations reach a threshold, when the two are bivariate normal.

In standard units, with correlation r >= 0 and s = sqrt(1 - r^2), demand u given reservations of
at least a has the density

    phi(u) Q((a - r u) / s) / Q(a).

It is integrated seat by seat. Every term is positive and the ratio is taken between exponents,
so the result holds far out in the tail, where a difference of bivariate CDFs is only noise.
"""

import math
from typing import NamedTuple

from seatalloc.models.compiled import kernel
from seatalloc.models.normal import REACH, scaled_tail_and_density
from seatalloc.models.stage import Support, Workspace, close_demand, nearest_seat

# The quadrature is good to about 1e-6, so it need not reach as far as the plain normal does.
_REACH = 5.5
_PANEL = 0.6
# Limits that keep the exponents exact. Beyond them, whole seats cannot tell the difference.
_LEAST_SPREAD = 1e-7
_FARTHEST_THRESHOLD = 1e4


class _Condition(NamedTuple):
    threshold: float
    correlation: float
    spread: float
    exponent: float
    """Q(threshold) is of the order of exp(exponent)."""


class _Point(NamedTuple):
    """The density at one demand, up to a constant, and its first two derivatives."""

    demand: float
    density: float
    slope: float
    curvature: float


@kernel
def condition_demand(
    mean: float, sd: float, rho: float, threshold: float, room: int, work: Workspace
) -> Support:
    """Put into the workspace the demand given reservations of `threshold` standard units or more.

    `sd` must be positive. A negative correlation is the mirror image of a positive one.
    """
    threshold = min(max(threshold, -_REACH), _FARTHEST_THRESHOLD)
    spread = max(math.sqrt(1 - rho * rho), _LEAST_SPREAD)
    condition = _Condition(threshold, abs(rho), spread, scaled_tail_and_density(threshold)[2])
    farthest = math.sqrt(max(threshold, 0.0) ** 2 + _REACH**2)
    low = max(abs(rho) * threshold - _REACH * spread, -_REACH)
    high = min(abs(rho) * farthest + _REACH * spread, farthest)
    unit = math.copysign(sd, rho)
    least = nearest_seat(mean + min(low * unit, high * unit), room)
    most = nearest_seat(mean + max(low * unit, high * unit), room)

    exceeds, mass, last = work.exceeds, work.mass, most - least
    point, total = _point(low, condition), 0.0
    for step in range(last + 1):
        seat = least + step if rho > 0 else most - step
        edge = (seat + math.copysign(0.5, rho) - mean) / unit if step < last else high
        point, mass[seat - least] = _integrate(point, min(edge, high), condition)
        total += mass[seat - least]

    above = 0.0
    for k in range(last, -1, -1):
        mass[k] /= total
        exceeds[k] = above
        above += mass[k]
    close_demand(last, mass[last], work)
    return least, most


@kernel
def _point(demand: float, condition: _Condition) -> _Point:
    threshold, correlation, spread, exponent = condition
    steepness = correlation / spread
    shortfall = (threshold - correlation * demand) / spread
    tail, bell, decay = scaled_tail_and_density(shortfall)
    scale = math.exp(decay - exponent - 0.5 * demand * demand)
    density, rise = scale * tail, scale * bell * steepness
    slope = rise - demand * density
    curvature = rise * (steepness * shortfall - demand) - density - demand * slope
    return _Point(demand, density, slope, curvature)


@kernel
def _integrate(start: _Point, stop: float, condition: _Condition) -> tuple[_Point, float]:
    """Integrate by the two-point Hermite rule, in panels narrower than the density's features."""
    threshold, correlation, spread, _ = condition
    area = 0.0
    while start.demand < stop:
        past_the_rise = (threshold - correlation * start.demand) / spread <= -REACH
        feature = 1 / max(1.0, start.demand / 2) if past_the_rise else spread
        end = _point(min(start.demand + _PANEL * feature, stop), condition)
        width = end.demand - start.demand
        bend = (start.slope - end.slope) / 10 + width * (start.curvature + end.curvature) / 120
        area += width * ((start.density + end.density) / 2 + width * bend)
        start = end
    return start, area
