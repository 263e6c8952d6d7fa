import pytest
from pydantic import BaseModel

from seatalloc.pipeline.checkpoint import resume_or_run


class Attempt(BaseModel):
    number: int


@pytest.fixture
def attempt(tmp_path):
    calls = []

    def step():
        assert not list((tmp_path / "step").iterdir())
        calls.append(None)
        (tmp_path / "step" / "rows").write_text("whole")
        return Attempt(number=len(calls))

    def attempt(reusable=True):
        return resume_or_run(tmp_path / "step", Attempt, step, reusable=lambda _: reusable).number

    return attempt


def test_a_finished_step_is_not_repeated_unless_it_is_refused(attempt):
    assert [attempt(), attempt(), attempt(reusable=False), attempt()] == [1, 1, 2, 2]


@pytest.mark.parametrize("name", ["step.json", "step/rows"])
@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("{")])
def test_a_damaged_step_is_repeated(attempt, tmp_path, name, damage):
    attempt()
    damage(tmp_path / name)
    assert attempt() == 2
