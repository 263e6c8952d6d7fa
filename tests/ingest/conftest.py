import pytest

from tests.ingest.projects import Project


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """What the unchanged project reads as."""
    return Project(tmp_path_factory.mktemp("clean") / "project").contents()
