import csv
import gzip
import random

import pytest

from seatalloc.ingest.limits import MOST_LINE_BYTES
from tests.ingest.projects import BOOKINGS, DEPARTURES, FARES, LENIENT, as_csv, rows_of

HEADER, *LINES = BOOKINGS.splitlines(keepends=True)
BODY, ROWS = "".join(LINES), rows_of(BOOKINGS)


def with_notes(*notes):
    lines = [line.rstrip() + f",{note}\n" for line, note in zip(LINES, notes, strict=True)]
    return HEADER.rstrip() + ",note\n" + "".join(lines)


FORMS = {
    "byte-order mark": BOOKINGS.encode("utf-8-sig"),
    "Excel's Unicode text": as_csv(ROWS, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": BOOKINGS.encode("utf-16-be"),
    "code page in a column that is not read": with_notes("Zoë", "", "", "€").encode("cp1252"),
    "gzip of UTF-16": gzip.compress(BOOKINGS.encode("utf-16")),
    "Windows line ends": BOOKINGS.replace("\n", "\r\n"),
    "old Mac line ends": BOOKINGS.replace("\n", "\r"),
    "mixed line ends, the last missing": BOOKINGS.replace("\n", "\r\n", 2).rstrip(),
    "semicolons and decimal commas": "sep=;\n" + BOOKINGS.replace(",", ";").replace(".", ","),
    "bars": BOOKINGS.replace(",", "|"),
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "padded and quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL).replace('","', '" ,  "'),
    "header in words": HEADER.replace("_", " ").title().replace("Fare\n", "Fare (EUR) \n") + BODY,
    "header that wraps": HEADER.replace("departure_date", '"Departure\nDate"') + BODY,
    "columns reversed": as_csv(row[::-1] for row in ROWS),
    "titles": f'Sales; report\n\nService:,S1\n5" disk,,,\n{BOOKINGS}',
    "title with an open quote": f'"Sales report\n{BOOKINGS}',
    "blank rows": f"{HEADER}\n{LINES[0]}  \n{',' * 9}\n{''.join(LINES[1:])}\n\n{',' * 14}\n\x1a",
    "totals": BOOKINGS + "Grand Total,,,,,,,1,7,2730.75\n",
    "totals without a label": BOOKINGS + ",,,,,,,1,7,2730.75\n",
    "totals after words": BOOKINGS + "4 bookings,,,,,,,1,7,2730.75\n",
    "rules, units and notes": f"{HEADER},,,,,,,,-,EUR\n---,---\n{BODY}\n(4 rows affected)\n",
    "two exports joined": HEADER + LINES[0] + "\ufeff" + HEADER + "".join(LINES[1:]),
    "empty last column": BOOKINGS.replace("\n", ",\n"),
    "delimiter after each row only": HEADER + BODY.replace("\n", ",\n"),
    "last empty fields left off": with_notes("a", "", "", "").replace(",\n", "\n"),
    "NULL and N/A": BOOKINGS.replace(",,,", ",NULL,N/A,").replace(",,", ",\\N,"),
    "yes and no": BOOKINGS.replace(",1,1,", ",Yes,1,").replace(",0,", ",FALSE,"),
    "currency": BOOKINGS.replace("1250.5", '"$1,250.50"').replace("1300", '"$1,300"'),
    "note of several lines": with_notes('"one\n\ntwo, ""three"""', "", "", ""),
    "stray quotes": with_notes('"Bob', '5" wheel', 'Ann"', '"A" deck'),
    "ditto marks": with_notes("group", '"', '"', ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_reads_as_the_clean_file(project, clean, form):
    assert project.write("bookings.csv", FORMS[form]).contents() == clean
    assert project.warnings == ""


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Zürich\u2013Genève", "cp1252"), ("Москва-Казань", "cp1251"), ("東京から大阪ゆき", "cp932")],
)
def test_a_code_page_is_guessed_aloud(project, name, encoding):
    project.write("bookings.csv", BOOKINGS.replace("S1", name).encode(encoding))
    project.write("departures.csv", DEPARTURES.replace("S1", name))
    assert len(project.records(name).bookings.seats) == 4
    assert f"read as {encoding} by a guess" in project.warnings


def test_the_encoding_setting_ends_the_guess_and_spares_utf8(project):
    project.write("bookings.csv", BOOKINGS.replace("S1", "Plzeň").encode("cp1250"))
    project.write("departures.csv", DEPARTURES.replace("S1", "Plzeň"))
    assert "set encoding" in project.refusal()
    assert len(project.set('encoding = "cp1250"').records("Plzeň").bookings.seats) == 4
    assert project.warnings == ""


def test_one_windows_byte_in_utf8_spoils_nothing_else(project):
    mixed = BOOKINGS.replace("S1", "Genève-Zürich").encode().replace("è".encode(), b"\xe8", 1)
    project.write("bookings.csv", mixed)
    project.write("departures.csv", DEPARTURES.replace("S1", "Genève-Zürich"))
    assert len(project.records("Genève-Zürich").bookings.seats) == 4


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "bookings.csv is empty"),
        (b"\xef\xbb\xbf\r\n", "bookings.csv is empty"),
        (gzip.compress(BOOKINGS.encode())[:-12], "not a whole gzip file"),
        (BOOKINGS.encode("utf-16")[:-1], "not utf-16 text throughout"),
        (b"PAR1" + bytes(50), "not a whole Parquet file"),
        (b"PK\x03\x04" + bytes(50), "not a whole xlsx workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "old .xls workbook"),
        (b"<html><body>Session expired", "is a web page"),
        (random.Random(1).randbytes(5000), "has no column service"),
        (BODY, "has no column service"),
        (HEADER.replace("no_show", "Seats") + BODY, 'column "Seats" more than once'),
        (BOOKINGS + "x" * (MOST_LINE_BYTES + 1), "line 6: the line is longer than the limit"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_with_its_cause(project, content, cause):
    assert cause in project.write("bookings.csv", content).refusal()


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("5,S1,2026-06-15,M,2026-04-03,,,0,3,90,25", "the row has more fields than the header"),
        ("5,S1,2026-06-15,M,2026-04-03,,,0,3,90,,,9", "the row has more fields than the header"),
        ("5,S1,2026-06-15,M,2026-04-03,2026-04-03", "the row has fewer fields than the header"),
        ("5;S1;2026-06-15 10:00;M;2026-04-03", "the row has fewer fields than the header"),
        ("Sum Yi,S1,2026-06-15,,2026-04-03,,,0,3,90", "fare_class is empty"),
        (",,2026-06-15,,,,,0,3,90", "service is empty"),
    ],
)
def test_a_broken_row_is_not_taken_for_a_note_or_for_totals(project, line, reason):
    assert project.set(LENIENT).write("bookings.csv", BOOKINGS + line).rejected() == [(6, reason)]


def test_totals_are_no_class_and_short_rows_are_fine_in_a_typed_file(project):
    project.write(
        "fares.csv", FARES.replace(",0\n", "\n") + "# K,50,21\nSum,1340.5,14\nTOTAL,1340.5\n"
    )
    assert project.records().classes == ("M", "Y")


@pytest.mark.parametrize(("end", "notes"), [("\n", False), ("\r\n", False), ("\r", True)])
def test_lines_are_numbered_as_an_editor_does(project, end, notes):
    """Over a megabyte, so that the count crosses blocks."""
    chance, lines, expected = random.Random(2), ["Title", "", HEADER.rstrip() + ",note"], []
    for number in range(25_000):
        if chance.random() < 0.01:
            lines.append(chance.choice(["", " ", ",,,"]))
        code = "Q" if chance.random() < 0.002 else "M"
        expected += [(len(lines) + 1,)] * (code == "Q")
        note = '"a\n\nb"' if notes and chance.random() < 0.01 else "c"
        lines += f"{number},S1,2026-05-20,{code},2026-03-25,,,0,1,90,{note}".split("\n")
    assert project.write("bookings.csv", end.join(lines)).rejected("line") == expected
    assert project.staged.row_counts["bookings"] == 25_000
