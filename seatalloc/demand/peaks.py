"""Holidays: a peak that was kept out of the baseline may come again on its anniversary.

One year cannot tell a holiday from a freak day. So a peak counts only as far as this year's
bookings for the date confirm it, and not at all before they do.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter
from dateutil.relativedelta import relativedelta

from seatalloc.demand.arrays import ratio, total
from seatalloc.demand.outliers import rough_variance
from seatalloc.ingest.records import Floats, Ints, day_date, day_number

_YEARS = 4
_EASTER_DAYS = 10
_LEAST_SDS = 2.0
_PRIOR_ODDS = 0.05
# A class that is seldom sold still can be.
_STRAY_SEATS = 0.5
_CLUMPING = 1.0


@dataclass(frozen=True)
class Peaks:
    """One entry for each date on which a past peak could come again."""

    dates: Ints
    excess: Floats
    """[entries, classes, buckets]: the demand above the cap, on the class's booking curve."""

    @classmethod
    def find(cls, dates: Ints, demand: Floats, tamed: Floats) -> "Peaks":
        """Keep the past departures on which the cap took away more than ordinary noise."""
        excess, sums = (demand - tamed).sum(axis=2), tamed.sum(axis=0)
        noise = np.sqrt(rough_variance(tamed.sum(axis=(1, 2))))
        rows = np.flatnonzero(excess.sum(axis=1) > _LEAST_SDS * noise)
        pairs = [(day, row) for row in rows for day in _anniversaries(day_date(dates[row]))]
        again, source = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
        return cls(again, excess[source, :, None] * ratio(sums, total(sums)))

    def confirmed(
        self, dates: Ints, cells: Floats, visible: Floats, booked: Floats, mates: Floats
    ) -> Floats:
        """Return what to add to the baseline `cells`: each peak, as far as the bookings favour it.

        `visible` is the share of each cell that has been on sale, and `booked` the travellers on
        hand by [departure, class]. Seats with many `mates`, booked on the same day, say little.
        """
        entry, row = np.nonzero(self.dates[:, None] == dates)
        excess = self.excess[entry]
        ordinary = (cells[row] * visible[row]).sum(axis=2) + _STRAY_SEATS
        more = (excess * visible[row]).sum(axis=2)
        # Square roots of counts have about the same variance under either hypothesis.
        seen = np.sqrt(booked[row] + _STRAY_SEATS)
        closer = (seen - np.sqrt(ordinary)) ** 2 - (seen - np.sqrt(ordinary + more)) ** 2
        dispersion = rough_variance(ordinary) / ordinary + _CLUMPING + mates[row, None]
        evidence = (2 * closer / dispersion).sum(axis=1)
        odds = _PRIOR_ODDS * np.expm1(evidence.clip(0, 30))
        chance = odds / (1 + np.bincount(row, odds)[row])
        peaks = np.zeros(cells.shape)
        np.add.at(peaks, row, chance[:, None, None] * excess)
        return peaks


def _anniversaries(day: date) -> list[int]:
    """Return the later days with the same date, week and weekday, or distance from Easter."""
    after_easter = day - easter(day.year)
    found = set()
    for years in range(1, _YEARS + 1):
        found |= {day + relativedelta(years=years), day + timedelta(weeks=52 * years)}
        if abs(after_easter.days) <= _EASTER_DAYS:
            found.add(easter(day.year + years) + after_easter)
    return sorted(map(day_number, found))
