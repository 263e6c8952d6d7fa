import shlex
import shutil
import subprocess
import sys

from seatalloc.cli import main


def test_it_rebuilds_a_projects_report_and_prints_the_path(published, tmp_path, capsys):
    report = shutil.copytree(published, tmp_path / "published", symlinks=True) / "report.html"
    written_by_the_run = report.read_bytes()
    report.unlink()
    assert main(["report", str(tmp_path)]) == 0
    assert capsys.readouterr().out == f"{report}\n"
    assert report.read_bytes() == written_by_the_run


def test_open_hands_the_page_to_the_browser(published, tmp_path, monkeypatch):
    out = shutil.copytree(published, tmp_path / "my folder", symlinks=True)
    echo = shlex.join([sys.executable, "-c", "import sys; print('opened', sys.argv[1])"])
    monkeypatch.setenv("BROWSER", f"{echo} %s")
    command = [sys.executable, "-m", "seatalloc", "report", "--out", out, "--open"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert f"opened {(out / 'report.html').as_uri()}" in printed


def test_a_folder_with_no_run_is_bad_input(tmp_path, capsys):
    assert main(["report", "--out", str(tmp_path)]) == 2
    assert str(tmp_path) in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()
