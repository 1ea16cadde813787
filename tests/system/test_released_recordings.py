"""Recordings that version 0.1.0 wrote open whole."""
import json
from pathlib import Path

import numpy as np
import pytest

from recordings import info, read
from support import ROOT, echobeat


@pytest.mark.parametrize("suffix", ["wav", "sigmf-meta", "csv"])
def test_samples_rate_names_and_unit(suffix):
    path = ROOT / f"tests/system/released/recordings/volts.{suffix}"
    expected = np.c_[np.cos(np.arange(40) / 3), np.sin(np.arange(40) / 3)].astype("f4")
    expected[20:23] = np.nan
    np.testing.assert_array_equal(read(path), expected)
    found = info(path)
    assert found["rate_hz"] == 12.5
    assert [channel["name"] for channel in found["channels"]] == ["I (V)", "Q (V)"]
    echobeat("run", f"file_source path={path} ! file_sink path=again.sigmf-data")
    assert json.loads(Path("again.sigmf-meta").read_text())["global"]["echobeat:unit"] == "V"
