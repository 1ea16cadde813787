"""--format rr and --format labels say what the JSON says."""
import numpy as np
import pytest
from scipy.io import wavfile

from support import analyze, echobeat, simulate, times


@pytest.fixture
def results():
    simulate("chest.wav", "--scene", "iq", "--duration", 60)
    rate_hz, samples = wavfile.read("chest.wav")
    samples[28 * rate_hz:33 * rate_hz] = np.nan
    wavfile.write("gap.wav", rate_hz, samples)
    found = analyze("gap.wav", "--front-end", "iq")
    assert len(found["beats"]) > 30 and found["gaps"] and found["breaths"]
    return found


def written(form):
    return echobeat("analyze", "gap.wav", "--front-end", "iq", "--format", form).stdout.splitlines()


def test_no_interval_spans_a_gap(results):
    intervals = [beat["interval_ms"] for beat in results["beats"] if beat["interval_ms"]]
    assert list(map(float, written("rr"))) == pytest.approx(intervals, abs=1e-3)
    assert len(intervals) <= len(results["beats"]) - 2 and max(intervals) < 2000


def test_labels_are_points_and_regions_in_order(results):
    labels = [(float(start), float(end), text)
              for start, end, text in (line.split("\t") for line in written("labels"))]
    assert labels == sorted(labels, key=lambda label: label[0])
    for text in "beat", "breath":
        np.testing.assert_allclose([label[:2] for label in labels if label[2] == text],
                                   np.c_[2 * (times(results[text + "s"]),)], atol=1e-5)
    assert any(text == "gap: dropout" and start < 28.2 and end > 32.8
               for start, end, text in labels)
