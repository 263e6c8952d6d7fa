"""What is refused before any server starts. The served runs are tested in tests/flows."""

import pytest

from seatalloc.cli import main


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--cron", "at three"], '"at three" is not a cron schedule'),
        (["--port", "70000"], "--port"),
        (["--denied-cost", "-1"], "--denied-cost"),
    ],
)
def test_bad_usage_is_status_2(airline, options, cause, capsys):
    assert main(["serve", str(airline), *options]) == 2
    assert cause in capsys.readouterr().err
