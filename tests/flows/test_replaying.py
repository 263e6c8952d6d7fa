import json

import pytest
from prefect.client.schemas.filters import ArtifactFilter

from seatalloc.cli import main

pytestmark = pytest.mark.xdist_group("prefect")


def test_the_flow_gives_the_direct_figures_a_page_and_an_artifact(client, airline, tmp_path, capfd):
    command = ["backtest", str(airline), "--from", "2026-03-25", "--to", "2026-03-30", "--json"]
    command += ["--service", "SA102", "--denied-cost", "200"]
    assert main([*command, "--out", str(tmp_path / "direct")]) == 0
    direct = capfd.readouterr()
    assert main([*command, "--out", str(tmp_path / "flow"), "--prefect"]) == 0
    assert capfd.readouterr() == direct

    assert (tmp_path / "flow" / "backtest.html").exists()
    [artifact] = client.read_artifacts(
        artifact_filter=ArtifactFilter(key={"any_": ["seatalloc-backtest"]})
    )
    assert f"| optimal | {json.loads(direct.out)['optimal']['revenue']:,.2f} |" in artifact.data
    assert "understates demand" in artifact.data
