import shlex
import shutil
from importlib.resources import files

from seatalloc.cli import main
from tests.pipeline.projects import current_run, query


def test_the_demo_runs_again_and_suggests_commands_that_work(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bundled = files("seatalloc.data") / "airline"
    before = sorted(bundled.iterdir())
    tried = ["--as-of", "2026-06-02", "--out", "demo-output", "--no-prefect"]
    assert main(["run", str(bundled), *tried]) == 0
    capsys.readouterr()

    assert main(["demo", "--no-prefect"]) == 0
    assert sorted(bundled.iterdir()) == before
    summary, example, advice = capsys.readouterr().out.split("\n\n")
    assert summary.startswith(f"Published: run {current_run(tmp_path / 'demo-output')}")
    assert "Expected load factor" in summary

    title, _, *rows = example.splitlines()
    *_, service, _, day = title.rstrip(":").split()
    offer = f"""SELECT fare_class, seats_available::VARCHAR FROM availability
        WHERE service = '{service}' AND departure_date = '{day}' ORDER BY fare DESC"""
    shown = [(row.split()[0], row.split()[-1]) for row in rows]
    assert shown == query(tmp_path / "demo-output", offer)

    _, *commands = advice.splitlines()
    assert len(commands) == 4
    for command in commands:
        words = [word for word in shlex.split(command, comments=True)[1:] if word != "--open"]
        assert main(words) == 0, command


def test_the_demo_does_not_replace_a_real_policy(published, tmp_path, capsys):
    out = shutil.copytree(published, tmp_path / "out", symlinks=True)
    assert main(["demo", "--out", str(out), "--no-prefect"]) == 2
    assert "another project" in capsys.readouterr().err
    assert current_run(out) == current_run(published)
