"""The names of months and weekdays."""

import re
from collections.abc import Sequence

from seatalloc.ingest.values.cells import fold

# In English, then where they differ in German, Dutch, French, Spanish, Italian and Portuguese.
_MONTHS = (
    "january januar janner januari janvier enero gennaio janeiro",
    "february februar februari fevrier febrero febbraio fevereiro",
    "march marz mrz maart mrt mars marzo marco",
    "april avril abril aprile",
    "may mai maj mei mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august augustus aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_SPANS = {"weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun", "daily": "mon-sun"}


def month_number(word: str) -> int | None:
    """Return 1 to 12 for a month's folded name, or its first three letters or more."""
    place = _only_match(word, _MONTHS) if len(word) >= 3 else None
    return None if place is None else place + 1


def weekday_number(word: str) -> int | None:
    """Return 0 to 6, from Monday, for a weekday's folded name or its first two letters or more."""
    return _only_match(word, _WEEKDAYS) if len(word) >= 2 else None


def read_weekdays(text: str) -> tuple[int, ...] | None:
    """Return the days of "Fri-Sun", "Mon, Wed" or a timetable's "1.3.5..", or None if it is not."""
    text = re.sub(r" ?(?:[-\u2013]|\bto\b) ?", "-", fold(text))
    text = re.sub(r"[a-z]+", lambda word: _SPANS.get(word[0], word[0]), text)
    if re.fullmatch(r"[-1][-2][-3][-4][-5][-6][-7]", text):
        text = text.replace("-", " ")
    days: set[int] = set()
    for span in re.sub(r"[,;/.+&]|\band\b|(?<=\d)(?=\d)", " ", text).split():
        ends = [_weekday(end) for end in span.split("-")]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            return None
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return tuple(sorted(days)) or None


def _weekday(word: str) -> int | None:
    return int(word) - 1 if re.fullmatch("[1-7]", word) else weekday_number(word)


def _only_match(start: str, names: Sequence[str]) -> int | None:
    places = [place for place, words in enumerate(names) if f" {start}" in f" {words}"]
    return places[0] if len(places) == 1 else None
