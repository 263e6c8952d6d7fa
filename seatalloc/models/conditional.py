"""Demand given that reservations reach a threshold, when the two are bivariate normal.

In standard units, the chance of demand above u, given reservations of at least a, is

    Q(u) + phi(a) / Q(a) * the integral of phi(u cosh v - a sinh v) / cosh v, v from 0 to atanh rho.

This is Plackett's (1954) integral over the correlation, here tanh v, divided through by Q(a).
Nothing small is subtracted or divided, so it holds far out in the tail, where a difference of
bivariate CDFs is only noise. It is good to 1e-6 at any correlation, for a up to 10,000.
"""

import math

from numpy.polynomial.legendre import leggauss

from seatalloc.models.compiled import Floats, step
from seatalloc.models.lanes import LANES, counting, load, store
from seatalloc.models.normal import REACH, density, hazard
from seatalloc.models.stage import fill_tail, nearest_seat

_NODES, _WEIGHTS = leggauss(8)
# A panel of the quadrature is this many times as wide as the integrand's narrowest feature.
_PANEL = 4.5
# The integrand falls as exp(-v), so this much of it is enough even at a correlation of 1.
_LONGEST_RANGE = 14.0


@step
def condition_demand(
    mean: float, sd: float, rho: float, threshold: float, room: int, exceeds: Floats
) -> int:
    """Do as `round_demand`, given reservations of `threshold` standard units or more."""
    threshold = max(threshold, -REACH)
    # Demand moves with reservations by |rho| units for one, and by `noise` on its own.
    strength, noise = abs(rho), REACH * math.sqrt(1 - rho * rho)
    farthest = math.hypot(max(threshold, 0.0), REACH)
    near = max(strength * threshold - noise, -REACH)
    far = min(strength * farthest + noise, farthest)
    least = nearest_seat(mean + sd * (near if rho > 0 else -far), room)
    most = nearest_seat(mean + sd * (far if rho > 0 else -near), room)
    fill_tail(mean, sd, least, most, exceeds)
    if least < most:
        _add_integral(mean, sd, rho, threshold, near, least, most, exceeds)
    # The quadrature's error must not make a probability negative.
    chance = 1.0
    for seat in range(least, most):
        exceeds[seat] = chance = max(min(exceeds[seat], chance), 0.0)
    return most


@step
def _add_integral(
    mean: float,
    sd: float,
    rho: float,
    threshold: float,
    near: float,
    least: int,
    most: int,
    exceeds: Floats,
) -> None:
    """Add the second term, by Gauss-Legendre panels, for demands of `near` units or more."""
    strength = abs(rho)
    # Before `start`, the integrand is out of reach for every demand that can occur.
    start = math.asinh(math.tan(max(math.asin(strength) - 2 * math.atan2(REACH, threshold), 0.0)))
    length = min(math.atanh(strength) - start, _LONGEST_RANGE)
    # The argument z of phi moves at the rate sqrt(z^2 + a^2 - u^2), and matters up to z = 3.
    steepness = math.sqrt(3**2 + max(threshold**2 - max(near, 0.0) ** 2, 0.0))
    panels = int(length * steepness / _PANEL) + 1
    width, start = math.copysign(length / panels, rho), math.copysign(start, rho)
    scale = hazard(threshold) * width / 2
    for panel in range(panels):
        for node in range(len(_NODES)):
            growth = math.exp(start + width * (panel + (1 + _NODES[node]) / 2))
            cosh, sinh = (growth + 1 / growth) / 2, (growth - 1 / growth) / 2
            weight = scale * _WEIGHTS[node] / cosh
            for seat in range(least, most, LANES):
                z = counting(seat + 0.5 - mean) * (cosh / sd) - threshold * sinh
                store(exceeds, seat, load(exceeds, seat) + weight * density(z))
