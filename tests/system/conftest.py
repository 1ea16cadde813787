import pytest

from support import SHARED


@pytest.fixture
def shared():
    """Other people's recordings, which are not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the recordings in ../shared, which is absent")
    return SHARED


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
