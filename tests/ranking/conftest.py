import pytest
from repositories import History
from samples import synthetic_release


@pytest.fixture
def history(tmp_path):
    return History(tmp_path / "project")


@pytest.fixture
def release():
    return synthetic_release
