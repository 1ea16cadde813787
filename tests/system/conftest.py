import pytest

from support import RECORDINGS


@pytest.fixture
def recordings():
    if not RECORDINGS.is_dir():
        pytest.skip(f"needs real recordings: ECHOBEAT_RECORDINGS is {RECORDINGS}, which is absent")
    return RECORDINGS


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
