"""Judge the age of the newest booking against the pauses that the project has had before."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

# Fewer booking days than this show no rhythm.
_FEWEST_DAYS = 20
# The pace of a year ago, or of a project's first weeks, says little about today's.
_RECENT_DAYS = 60
_YEAR = timedelta(days=365)
# Easter, and an opening day tied to it, moves by about this much from one year to the next.
_SEASON_SLACK = timedelta(days=21)


@dataclass(frozen=True)
class Rhythm:
    """How often a project takes bookings."""

    longest_gap: int
    """The most days from one booking day to the next, of late or at this time last year."""
    booking_days: int

    @property
    def allowed_age(self) -> int:
        """The oldest that the newest booking may be without comment."""
        # For Poisson bookings the longest of n gaps is trebled about once in n^3 / 6 gaps.
        # The day added lets a project that books daily shut for a long weekend.
        return 3 * self.longest_gap + 1

    @property
    def daily(self) -> bool:
        """Whether it has long gone without one quiet day."""
        return self.longest_gap == 1 and self.booking_days > _RECENT_DAYS

    def rules_out(self, age: int) -> bool:
        """Say whether a silence is so far beyond a busy project's habit that it cannot be real."""
        return self.booking_days >= 180 and age > max(14, 2 * self.allowed_age)


def find_rhythm(booking_days: Sequence[date], as_of: date) -> Rhythm | None:
    """Return the rhythm of these ascending days, or None if they are too few to have one."""
    if len(booking_days) < _FEWEST_DAYS:
        return None
    gaps = list(pairwise(booking_days))
    start, end = booking_days[-1] - _YEAR - _SEASON_SLACK, as_of - _YEAR + _SEASON_SLACK
    last_year = [(before, after) for before, after in gaps if after >= start and before <= end]
    longest = max((after - before).days for before, after in gaps[-_RECENT_DAYS:] + last_year)
    return Rhythm(longest, len(booking_days))
