import pandas as pd
import pytest
from matplotlib.image import imread

from seatalloc.cli import main


def test_each_figure_is_a_chart_and_a_table_with_optimal_in_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["paper"]) == 0
    printed, out = capsys.readouterr().out, tmp_path / "paper-figures"
    tables = {n: pd.read_csv(out / f"figure-{n}.csv", index_col=0) for n in range(3, 7)}
    for number in tables:
        assert f"Figure {number}. " in printed
        pixels = (255 * imread(out / f"figure-{number}.png")[..., :3]).round()
        assert (pixels == (0x00, 0x72, 0xB2)).all(axis=-1).sum() > 200, "optimal's line"

    assert tables[3].loc[1.0].tolist() == [18, 20, 18, 52, 63, 57, 98, 112, 111]
    assert tables[4].loc[1.0].tolist() == pytest.approx([5.46, 5.54, 6.26], abs=0.011)
    assert tables[4].loc[1.5].tolist() == pytest.approx([1.61, 1.91, 4.24], abs=0.011)
    assert tables[5].loc[2.0, "demand rate 1.5: optimal"] == 76_955
    assert tables[6].filter(like="dependent").loc[1.5].tolist() == [80, 176, 200]
    assert "64,060" in printed


def test_out_must_be_a_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["paper", "--out", str(tmp_path / "notes")]) == 2
    assert "notes is not a folder" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"
