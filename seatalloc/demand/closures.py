"""When each class was shut: as `closures` says, and as a full departure implies."""

from dataclasses import dataclass

import numpy as np

from seatalloc.demand.arrays import ratio
from seatalloc.demand.timeline import Timeline
from seatalloc.ingest.records import Flags, Floats, Ints, ServiceRecords

# A history was held to capacity if, when full, it took under this share of its usual bookings.
_STOPPED = 0.35


@dataclass(frozen=True)
class Spells:
    """Leads from `low` up to `high` on which a cell of [departures, classes] was shut."""

    cell: Ints
    low: Ints
    high: Ints

    def joined(self, other: "Spells") -> "Spells":
        """Return both sets of spells."""
        mine, theirs = vars(self).values(), vars(other).values()
        return Spells(*(np.concatenate(pair) for pair in zip(mine, theirs, strict=True)))

    def merged(self, leads: int) -> "Spells":
        """Return the same days as spells that neither overlap nor touch."""
        keep = self.low < self.high
        offset = self.cell[keep].astype(np.int64) * (leads + 1)
        order = np.argsort(offset + self.low[keep])
        low = (offset + self.low[keep])[order]
        high = np.maximum.accumulate((offset + self.high[keep])[order])
        starts = low > np.concatenate([[-1], high[:-1]])[: len(low)]
        cell, first = np.divmod(low[starts], leads + 1)
        last = high[np.roll(starts, -1)] % (leads + 1)
        return Spells(cell.astype(np.int32), first.astype(np.int32), last.astype(np.int32))


def recorded_spells(records: ServiceRecords, chosen: Flags, today: int, leads: int) -> Spells:
    """Return the closures of the chosen departures, up to yesterday."""
    closures = records.closures
    known = chosen[closures.departure] & (closures.first_day < today)
    departure = closures.departure[known]
    day = records.dates[departure]
    row = (np.cumsum(chosen, dtype=np.int32) - 1)[departure]
    return Spells(
        cell=row * np.int32(len(records.classes)) + closures.fare_class[known],
        low=(day - np.minimum(closures.last_day[known], today - 1)).clip(0, leads),
        high=(day - closures.first_day[known] + 1).clip(0, leads),
    )


def held_to_capacity(timeline: Timeline, capacity: Ints) -> bool:
    """Tell whether these past departures stopped taking bookings when they were full."""
    full, taken = _full_mornings(timeline, capacity)
    usual = ratio((taken * ~full).sum(axis=0), (~full).sum(axis=0))
    return bool((taken * full).sum() <= _STOPPED * (usual * full).sum())


def full_spells(timeline: Timeline, capacity: Ints, days_out: Ints) -> Spells:
    """Return, for every class, the days on which a departure stood full and took no more."""
    full, taken = _full_mornings(timeline, capacity)
    sold_when_full = np.cumsum(full & (taken > 0), axis=1) > 0
    shut = full & ~sold_when_full & (np.arange(full.shape[1]) > days_out[:, None])
    # The day on which it filled was cut short too.
    shut[:, 1:] |= shut[:, :-1]
    changes = np.diff(shut.astype(np.int8), axis=1, prepend=0, append=0)
    (departure, low), (_, high) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    classes = timeline.shape[1]
    cell = (departure[:, None] * classes + np.arange(classes)).ravel()
    return Spells(*np.array([cell, low.repeat(classes), high.repeat(classes)], dtype=np.int32))


def _full_mornings(timeline: Timeline, capacity: Ints) -> tuple[Flags, Floats]:
    """Return [departures, leads]: whether the day began full, and the seats that it took."""
    departures, leads = timeline.shape[0], timeline.clock.leads
    on_hand = sum(
        timeline.count(spans, timeline.seats, timeline.departure, departures)
        for spans in (timeline.sold, timeline.held)
    )
    taken = np.bincount(
        timeline.departure * leads + timeline.taken, timeline.seats, departures * leads
    )
    return np.asarray(on_hand >= capacity[:, None]), taken.astype(np.float64).reshape(-1, leads)
