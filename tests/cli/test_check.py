from seatalloc.cli import main
from tests.ingest.projects import BOOKINGS, DEPARTURES, FARES, Project, respell_dates


def check(project, capsys, as_of="2026-06-01"):
    before = sorted(project.folder.rglob("*"))
    status = main(["check", str(project.folder), "--as-of", as_of])
    assert sorted(project.folder.rglob("*")) == before
    return status, *capsys.readouterr()


def test_it_says_how_each_file_was_read(tmp_path, capsys):
    export = respell_dates(BOOKINGS.replace(",", ";"), "{:%d/%m/%Y}".format)
    text = f"Sales\n{export.replace('seats', 'Pax')}Total;;;;;;;;7;\n"
    project = Project(tmp_path / "project").write("bookings.csv", text.encode("utf-16"))
    status, out, err = check(project.set('bookings.columns.seats = "Pax"'), capsys)
    assert (status, err) == (0, "")
    for line in (
        "bookings: bookings.csv, 4 rows",
        "  Read as utf-16 text with semicolons, header on line 2.",
        "  seats = Pax",
        "  Passed over as totals: line 7.",
        "  booked_at is written day first.",
        "No problems, 0 warnings.",
    ):
        assert line in out.splitlines()
    assert "1 past departure to fit, 1 open, and 4 bookings, the newest of 2026-05-31" in out


def test_it_reports_the_problems_of_every_file_in_one_go(tmp_path, capsys):
    project = Project(tmp_path / "project").write("closures.csv", "")
    project.write("bookings.csv", BOOKINGS.replace(",3,90", ",-3,90").replace(",Y,", ",Q,"))
    project.write("departures.csv", DEPARTURES.replace("capacity", "size"))
    project.write("fares.csv", FARES + "K,free,21\n")
    project.write("overrides.csv", "action,reason\nshut,Storm\n")
    status, _, err = check(project, capsys)
    assert status == 2
    for cause in (
        "departures.csv has no column capacity",
        "closures.csv is empty",
        'bookings.csv, line 2: fare_class "Q"',
        'bookings.csv, line 4: seats "-3" is negative',
        'fares.csv, line 4: fare "free" is not a number',
        'overrides.csv, line 2: action "shut" is not known',
    ):
        assert f"Problem: {cause}" in err


def test_daily_files_are_described_together_and_nothing_to_plan_is_a_warning(tmp_path, capsys):
    project = Project(tmp_path / "project").remove("bookings.csv")
    header, *lines = BOOKINGS.splitlines(keepends=True)
    for day, line in enumerate(lines):
        project.write(f"bookings/{day}.csv", header + line)
    status, out, err = check(project, capsys, as_of="2027-01-01")
    assert status == 0
    assert "bookings: bookings/0.csv to bookings/3.csv (4 files), 4 rows" in out
    assert "Warning: No departure is open on 2027-01-01" in err


def test_a_folder_that_is_not_there(tmp_path, capsys):
    assert main(["check", str(tmp_path / "typo")]) == 2
    assert "is not a folder" in capsys.readouterr().err
