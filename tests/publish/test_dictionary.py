from pathlib import Path

from seatalloc.publish.dictionary import data_dictionary


def test_the_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "tables.md"
    cure = "run: python -m seatalloc.publish.dictionary > docs/tables.md"
    assert page.read_text(encoding="utf-8") == data_dictionary(), cure
