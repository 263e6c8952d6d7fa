import gzip
import hashlib

import pytest

from seatalloc.config import load_settings
from seatalloc.ingest import fingerprint_inputs
from tests.ingest.projects import BOOKINGS, FARES, Project


def test_any_extension_and_case_in_a_folder_of_any_name(tmp_path, clean):
    project = Project(tmp_path / "Ann's [new] данные *").remove("bookings.csv").remove("fares.csv")
    project.write("Bookings.CSV.GZ", gzip.compress(BOOKINGS.encode()))
    project.write("fares/~$fares.xlsx", "lock").write("fares/all.tsv", FARES.replace(",", "\t"))
    assert project.contents() == clean


def test_paths_may_be_a_list_and_lie_elsewhere(project, clean, tmp_path):
    header, *lines = BOOKINGS.splitlines(keepends=True)
    (tmp_path / "old.dat").write_text(header + "".join(lines[:2]))
    project.write("new[1].csv", header + "".join(lines[2:]))
    project.set(f"bookings.path = ['{tmp_path}/*.dat', 'new[1].csv']")
    assert project.contents() == clean


def test_fingerprints_are_of_the_files_that_are_read(project):
    fingerprints = project.write("notes.csv", "a").stage().fingerprints
    assert sorted(fingerprints) == ["bookings.csv", "departures.csv", "fares.csv"]
    assert fingerprints["fares.csv"] == hashlib.sha256(FARES.encode()).hexdigest()
    assert fingerprint_inputs(project.folder, load_settings(project.folder)) == fingerprints


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda p: p.remove("fares.csv"), "no fares file (tables there: bookings.csv, departures"),
        (lambda p: p.write("fares.xlsx", ""), "more than one fares file: fares.csv, fares.xlsx"),
        (lambda p: p.set('closures.path = "c/*.csv"'), 'closures.path "c/*.csv" matches no file'),
        (lambda p: p.set('fares.path = "~no-such-user/f.csv"'), "matches no file"),
        (lambda p: p.set('closures.sheet = "A"'), "has no closures file"),
        (lambda p: (p.folder / "closures.csv").symlink_to("gone"), "closures.csv cannot be read"),
    ],
)
def test_files_that_cannot_be_found(project, change, cause):
    change(project)
    assert cause in project.refusal()


def test_a_slip_in_an_optional_files_name_is_told(project):
    project.write("override (1).csv", "").write("seatalloc.toml.txt", "").stage()
    assert "override (1).csv is not read. If it is meant to be, save it as overrides.csv" in (
        project.warnings
    )
    assert "seatalloc.toml.txt is not read" in project.warnings
