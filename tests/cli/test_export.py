import csv
import shutil

import pytest
from openpyxl import load_workbook

from seatalloc.cli import main
from tests.publish.drafts import contents, day, publish, query, service_tables
from tests.publish.nights import two_nights


@pytest.fixture
def out(tmp_path):
    return two_nights(tmp_path)


@pytest.fixture
def export(out, capsys):
    def run(*options):
        capsys.readouterr()
        assert main(["export", "--out", str(out), *map(str, options)]) == 0
        return list(csv.DictReader(capsys.readouterr().out.splitlines()))

    return run


def offer(rows):
    """What a reservation system holds after it loads these rows."""
    return {
        (row["service"], row["departure_date"], row["fare_class"]): int(row["seats_available"])
        for row in rows
    }


def on_sale(held, as_of):
    return {key: seats for key, seats in held.items() if seats and key[1] >= str(as_of)}


def test_all_rows_are_the_availability_table(export, out):
    columns = "service, departure_date::TEXT, fare_class, seats_available"
    table = query(out, f"SELECT {columns} FROM availability ORDER BY 1, 2, fare DESC")
    assert [(*key, seats) for key, seats in offer(export()).items()] == table
    assert {row["service"] for row in export("--service", "B")} == {"B"}


def test_changed_rows_are_only_those_that_differ(export):
    rows = export("--changed")
    columns = ("service", "fare_class", "change", "seats_available_before", "seats_available")
    assert [tuple(map(row.get, columns)) for row in rows] == [("B", "M", "changed", "55", "50")] * 4
    assert export("--since", "second") == []


def test_loading_the_changes_gives_the_same_as_loading_everything(export, out):
    held, missed_a_run = offer(export()), offer(export())
    services = [
        service_tables("A", day(2), classes=("Y", "K"), level=40),
        service_tables("B", day(2), days=range(3, 7), level=30),
    ]
    publish(out, day(2), services, force=True)
    changes = export("--changed")
    assert {row["change"] for row in changes} == {"new", "withdrawn"}
    held |= offer(changes)
    assert on_sale(held, day(2)) == on_sale(offer(export()), day(2))

    assert main(["rollback", "--out", str(out), "--to", "first"]) == 0
    held |= offer(export("--changed"))
    missed_a_run |= offer(export("--since", "second"))
    assert (
        on_sale(held, day(2)) == on_sale(missed_a_run, day(2)) == on_sale(offer(export()), day(2))
    )


def test_with_nothing_to_compare_every_row_is_new(export, out):
    shutil.rmtree(out / "runs" / "first")
    assert [row["change"] for row in export("--changed")] == ["new"] * 16


def test_codes_stay_text_in_every_file(export, out, tmp_path):
    publish(out, day(2), [service_tables("=1+1", day(2), classes=("<b>", "0012"))], force=True)
    assert export()[0]["service"] == "'=1+1"
    assert export("--raw", "--service", "=1+1")[0]["service"] == "=1+1"
    export("--file", tmp_path / "limits.csv")
    assert (tmp_path / "limits.csv").read_text().splitlines()[1].startswith(f"'=1+1,{day(2)},<b>,")
    export("--file", tmp_path / "limits.XLSX")
    sheet = load_workbook(tmp_path / "limits.XLSX").active
    cells = [(sheet[name].value, sheet[name].data_type) for name in ("A2", "C2", "C3", "E2")]
    assert cells == [("=1+1", "s"), ("<b>", "s"), ("0012", "s"), (80, "n")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--format", "xlsx"], "needs a file"),
        (["--file", "limits.txt"], "neither .csv nor .xlsx"),
        (["--file", "limits.csv", "--format", "xlsx"], "Drop --format"),
        (["--file", "no/limits.csv"], "There is no folder"),
        (["--file", "out", "--format", "csv"], "is not a file"),
        (["--file", "out/current/limits.csv"], "part of what is published"),
        (["--file", "limits.csv", "--service", "b"], 'no service "b"'),
        (["--file", "limits.csv", "--since", "2020"], "No retained run"),
        (["--out", "limits.csv"], "give --file limits.csv"),
    ],
)
def test_bad_usage_writes_nothing(out, tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    before = contents(tmp_path)
    assert main(["export", "out", *options]) == 2
    assert message in capsys.readouterr().err
    assert contents(tmp_path) == before
