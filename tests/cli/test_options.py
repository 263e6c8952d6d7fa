from pathlib import Path

import pytest

from seatalloc.cli.options import published_folder
from seatalloc.errors import InputError


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(*folders):
        for folder in map(Path, folders):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "policies.duckdb").touch()

    return make


@pytest.mark.parametrize(
    ("there", "project", "out", "expected"),
    [
        (["a/published", "b"], "a", "b", "b"),
        (["a/published", "published"], "a", None, "a/published"),
        (["a/published"], None, "a", "a/published"),
        (["demo-output"], "demo-output", None, "demo-output"),
        (["demo-output", "published"], None, None, "published"),
        (["."], None, None, "."),
        (["demo-output"], None, "typo", "typo"),
        (["demo-output"], ".", None, "published"),
        ([], None, None, "published"),
    ],
)
def test_what_is_named_comes_first(make, there, project, out, expected):
    make(*there)
    assert published_folder(project and Path(project), out and Path(out)) == Path(expected)


@pytest.mark.parametrize("folder", ["demo-output", "ferries/published"])
def test_the_only_folder_below_is_read_and_named(make, folder, capsys):
    make(folder)
    assert published_folder(None, None) == Path(folder)
    assert capsys.readouterr().err == f"Reading {Path(folder)}.\n"


def test_between_two_there_is_no_guess(make):
    make("demo-output", "ferries/published")
    with pytest.raises(InputError, match=r"demo-output, ferries.published\. Name one with --out"):
        published_folder(None, None)
