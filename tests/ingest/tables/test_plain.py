"""The compiled scan of large files must read what the SQL scan reads, or leave the file to it."""

import csv

import numpy as np
import pytest

from seatalloc.ingest.tables import plain, scanning
from tests.ingest.projects import BOOKINGS, LENIENT, as_csv, rows_of

ROW = "5,S1,2026-06-15,Y,2026-05-30,2026-05-30,,0,1,1300\n"


@pytest.fixture
def both_ways(project, monkeypatch):
    """Check that the two scans agree, and tell whether the compiled one finished the bookings."""
    finished, batches = [], plain.plain_batches

    def watched(source, mapping, name):
        yield from batches(source, mapping, name)
        finished.append(name)

    def read():
        return project.contents(), project.warnings, project.rejected("*")

    def compare(bookings):
        project.set(LENIENT).write("bookings.csv", bookings)
        in_sql = read()
        monkeypatch.setattr(scanning, "_FEWEST_PLAIN_ROWS", 0)
        monkeypatch.setattr(plain, "_BLOCK_BYTES", 200)
        monkeypatch.setattr(plain, "plain_batches", watched)
        assert read() == in_sql
        return "bookings" in finished

    return compare


@pytest.mark.parametrize(
    "bookings",
    [
        BOOKINGS.rstrip(),
        BOOKINGS + ROW + "\n\n",
        "\ufeffAn export\n\n" + BOOKINGS,
        as_csv(rows_of(BOOKINGS), lineterminator="\r\n", quoting=csv.QUOTE_ALL),
        as_csv(rows_of(BOOKINGS), lineterminator="\r\n", delimiter="\t"),
        BOOKINGS + ROW.replace("Y", "Ÿ") + ROW.replace("S1", " S1 "),
        BOOKINGS + 2 * ROW.replace("5,S1", "NULL,S1") + 2 * ROW.replace("5,S1", "N/A,S1"),
    ],
)
def test_regular_rows_are_scanned_without_sql(both_ways, bookings):
    assert both_ways(bookings)


@pytest.mark.parametrize(
    "rows",
    [
        "\n",
        ",,,,,,,,,\n",
        " ,,,,,,,,,\n",
        "Total,4\n",
        ROW.replace("1300", "1300,5"),
        ROW.replace("1300", "1300,5") + ROW.replace(",1300", ""),
        ROW.replace("1,1300", '"1,1300"'),
        ROW.replace("Y", '"Y""Z"'),
        ROW.replace("Y", '"Y\nZ"'),
        ROW.replace("1300", "\x01"),
    ],
)
def test_any_other_row_leaves_the_file_to_sql(both_ways, rows):
    assert not both_ways(BOOKINGS + 3 * ROW + rows + ROW)


def test_texts_that_differ_in_any_byte_stay_apart(both_ways):
    random = np.random.default_rng(0)

    def digits():
        return "".join(random.choice(["0", "1"], random.integers(1, 20), p=[0.9, 0.1]))

    rows = (f"{digits()},S1,2026-06-15,Y,2026-05-30,,,0,1,1.{digits()}\n" for _ in range(400))
    assert both_ways(BOOKINGS + "".join(rows))
