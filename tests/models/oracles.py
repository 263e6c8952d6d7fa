"""Slow and literal versions of the models. They share no code with the kernels."""

import numpy as np
from scipy.special import log_ndtr, ndtr

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(400)


def random_case(seed, *, most_classes=6, most_seats=40):
    """Return arguments for `seatalloc.solve`, highest fare first."""
    random = np.random.default_rng(seed)
    classes, capacity = random.integers(2, most_classes + 1), random.integers(1, most_seats + 1)
    mean = random.dirichlet(np.full(classes, 2.0)) * capacity * random.uniform(0.4, 1.8)
    sd = 0.3 + mean * random.uniform(0.1, 0.6, classes)
    return {
        "capacity": int(capacity),
        "fares": -np.sort(-random.uniform(50, 1000, classes)),
        "mean": mean,
        "sd": sd,
        "reopen_mean": mean[2:] * random.uniform(0, 0.6, classes - 2),
        "reopen_sd": 0.3 + sd[2:] * random.uniform(0, 0.6, classes - 2),
        "reservation_mean": mean[:-1] * random.uniform(0.5, 1.5, classes - 1),
        "reservation_sd": sd[:-1] * random.uniform(0.6, 1.5, classes - 1),
        "rho": random.uniform(-0.95, 0.95, classes - 1),
    }


def random_stages(seed, *, stages=8, seats=45):
    """Return fares, means and sds in no order: some thin, some certain, some below zero."""
    random = np.random.default_rng(seed)
    mean = random.exponential(seats / stages, stages) - random.choice([0, 3], stages)
    sd = random.exponential(3, stages) * (random.random(stages) < 0.8)
    return random.uniform(20, 900, stages), mean, sd


def masses(exceeds):
    """Return P(D = d), with all that is left at the last d, from P(D > d)."""
    return -np.diff([1, *exceeds, 0])


def rounded_normal(mean, sd, seats):
    edges = np.arange(seats) + 0.5
    return masses(ndtr((mean - edges) / sd) if sd else mean >= edges)


def exceeds_given(mean, sd, rho, threshold, seats):
    """Return P(D > d) given standardized reservations >= threshold, as a mixture over them."""
    edges = (np.arange(seats) + 0.5 - mean) / sd
    if abs(rho) == 1:
        beyond = np.exp(log_ndtr(-np.maximum(rho * edges, threshold)) - log_ndtr(-threshold))
        return beyond if rho > 0 else 1 - beyond
    low, high = max(threshold, -8), np.hypot(max(threshold, 0), 8)
    points = low + (high - low) * (_NODES + 1) / 2
    weights = _WEIGHTS * np.exp((max(threshold, 0) ** 2 - points**2) / 2)
    return ndtr((rho * points - edges[:, None]) / np.sqrt(1 - rho**2)) @ weights / weights.sum()


def with_stage(value, fare, mass, level):
    """Return W(x) for every x, with one more stage sold first."""
    left = np.arange(len(value))[:, None]
    sold = np.minimum(np.arange(len(mass)), np.maximum(left - level, 0))
    return (fare * sold + value[left - sold]) @ mass


def level_against(value, fare):
    return int(max(np.flatnonzero(np.diff(value) > fare * (1 + 1e-10)) + 1, default=0))


def recursion(seats, fares, mean, sd, levels=None):
    """Return the levels and W, for stages in selling order."""
    value, chosen = np.zeros(seats + 1), []
    for stage in reversed(range(len(fares))):
        chosen.append(level_against(value, fares[stage]) if levels is None else levels[stage])
        mass = rounded_normal(mean[stage], sd[stage], seats)
        value = with_stage(value, fares[stage], mass, chosen[-1])
    return chosen[::-1], value


def _period(case, rank):
    """Return the fare and the demand that open a period, with the paper's D'_{N-1} = D_N."""
    if rank == len(case["fares"]) - 2:
        normal = case["mean"][-1], case["sd"][-1]
    else:
        normal = case["reopen_mean"][rank], case["reopen_sd"][rank]
    fare = case["fares"][min(rank + 2, len(case["fares"]) - 1)]
    return fare, rounded_normal(*normal, case["capacity"])


def paper_equations(case):
    """Return the levels and V_{N-1} by (2.2) to (2.4), trying every y at every x."""
    seats = case["capacity"]
    early, target = np.ogrid[: seats + 1, : seats + 1]
    best, levels, previous = np.zeros(seats + 1), [], 0
    for rank in range(len(case["fares"]) - 1):
        low_fare, early_mass = _period(case, rank)
        mass = np.outer(early_mass, rounded_normal(case["mean"][rank], case["sd"][rank], seats))
        v = np.full((seats + 1, seats + 1), -np.inf)
        for x in range(previous, seats + 1):
            for y in range(previous, x + 1):
                low = np.minimum(early, x - y)
                high = np.minimum(target, y - previous + np.maximum(x - y - early, 0))
                earned = low_fare * low + case["fares"][rank] * high + best[x - low - high]
                v[x, y] = (mass * earned).sum()
        best = np.concatenate([best[:previous], v[previous:].max(axis=1)])
        # A level shows at the greatest x where it is best to sell no seat at the low fare.
        previous = max(x for x in range(previous, seats + 1) if v[x].argmax() == x)
        levels.append(previous)
    return levels, best


def dependent_rule(case):
    """Return the levels and the conditional value of Section 4, one seat at a time."""
    seats = case["capacity"]
    value, levels, level = np.zeros(seats + 1), [], 0
    for rank in range(len(case["fares"]) - 1):
        fare, mean, sd, usual, spread, rho = (
            case[name][rank]
            for name in ("fares", "mean", "sd", "reservation_mean", "reservation_sd", "rho")
        )
        low_fare, early_mass = _period(case, rank)
        kept = with_stage(value, fare, rounded_normal(mean, sd, seats), level)
        count = 0
        while level + count < seats:
            mass = masses(exceeds_given(mean, sd, rho, (count + 0.5 - usual) / spread, seats))
            tried = with_stage(value, fare, mass, level)
            if np.diff(tried)[level + count] <= low_fare * (1 + 1e-10):
                break
            count, kept = count + 1, tried
        level += count
        levels.append(level)
        value = with_stage(kept, low_fare, early_mass, level)
    return levels, value


def draw_seats(random, mean, sd, size):
    return np.floor(random.normal(mean, sd, size) + 0.5).clip(0).astype(int)


def sell_seat_by_seat(seats, fares, demand, levels):
    """Return each run's revenue and sales, taking requests one at a time. Demand is [runs, S]."""
    left, revenue = np.full(len(demand), seats), np.zeros(len(demand))
    for stage, fare in enumerate(fares):
        for request in range(demand[:, stage].max()):
            accepted = (request < demand[:, stage]) & (left > levels[..., stage])
            left -= accepted
            revenue += fare * accepted
    return revenue, seats - left


def standard_error(sample):
    return sample.std() / np.sqrt(len(sample))
