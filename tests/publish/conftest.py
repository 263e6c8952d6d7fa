import pytest

from tests.publish.nights import two_nights


@pytest.fixture
def out(tmp_path):
    """A published folder in which run "second", as of day 1, has replaced "first"."""
    return two_nights(tmp_path)
