"""`echobeat score`: its figures, and the lists that it reads."""
import json
from pathlib import Path

import numpy as np
import pytest

from support import echobeat, simulate

TRUE = np.round(1 + np.cumsum(np.random.default_rng(1).uniform(0.7, 1.1, 40)), 4)


def score(found, reference, *args):
    """Each list is an array of times, or the bytes or text of a file."""
    for name, content in (("found", found), ("reference", reference)):
        if isinstance(content, np.ndarray):
            content = json.dumps(content.tolist())
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return json.loads(echobeat("score", "found", "reference", "--format", "json", *args).stdout)


def rows(form, scale=1):
    return "".join(form.format(t=t * scale, n=n + 1, rr=800 + n % 3) + "\n"
                   for n, t in enumerate(TRUE))


def test_figures_match_those_worked_out_apart():
    error = np.random.default_rng(2).normal(0, 0.004, len(TRUE))
    kept = np.delete(np.arange(len(TRUE)), [10, 11, 25])
    found = np.sort(np.r_[(TRUE + 0.21 + error)[kept], TRUE[30] + 0.5])
    pairs = np.setdiff1d(kept[:-1][np.diff(kept) == 1], [30])
    true_s, error_s = np.diff(TRUE)[pairs], np.diff(error)[pairs]
    result = score(found, TRUE)
    assert [result[key] for key in ("matched", "false", "missed", "intervals")] == [37, 1, 3, 33]
    assert [result[key] for key in ("f1", "precision", "recall", "delay_s")] == pytest.approx(
        [74 / 78, 37 / 38, 37 / 40, 0.21 + np.median(error[kept])], abs=1e-6)
    size_ms = 1000 * np.abs(error_s)
    assert result["interval_error"] == pytest.approx(
        {"median_ms": np.median(size_ms), "mean_ms": size_ms.mean(),
         "rms_ms": np.sqrt((size_ms ** 2).mean())}, abs=1e-5)
    for unit, values in (("ms", 1000 * error_s), ("bpm", 60 / (true_s + error_s) - 60 / true_s)):
        limits = [result["bland_altman"][f"{key}_{unit}"] for key in ("lower", "bias", "upper")]
        expected = values.mean() + np.array([-1.96, 0, 1.96]) * values.std(ddof=1)
        assert limits == pytest.approx(expected, abs=1e-5)


def test_the_delay():
    assert score(TRUE - 12.3, TRUE, "--max-delay", 20)["delay_s"] == pytest.approx(-12.3)
    assert score(TRUE + 0.2, TRUE, "--delay", 0)["f1"] == 0
    steady = np.arange(1, 200, 0.8)
    assert score(steady + 0.3, steady)["delay_s"] == pytest.approx(0.3)


def test_a_doubled_beat_matches_once_and_a_span_parts_no_pair():
    result = score(np.sort(np.r_[TRUE, TRUE + 0.03]), TRUE)
    assert (result["matched"], result["false"]) == (40, 40)
    found = TRUE + 0.3 + 0.01 * (-1) ** np.arange(40)
    for edge in (-0.001, 0.001):
        assert score(found, TRUE, "--from", TRUE[5] + edge, "--to", TRUE[20] + edge)["f1"] == 1


def test_our_formats_score_alike_and_no_interval_spans_a_gap():
    simulate("volts.csv", "--scene", "xor", "--duration", 30, "--set", "simulator.motion_s=3",
             "--set", "simulator.motion_start_s=12")
    runs = [echobeat("analyze", "volts.csv", "--front-end", "xor", "--format", name)
            for name in ("json", "jsonl", "csv")]
    results = [score(run.stdout, Path("volts.truth.json").read_text()) for run in runs]
    assert results[0] == results[1] == results[2] and results[0]["precision"] > 0.95
    with_gap = "t_s,interval_ms\n1,\n2,1000\n3,\n4,1000\n"
    assert score(with_gap, np.arange(1.0, 5))["intervals"] == 2


@pytest.mark.parametrize("found", ["t_s,interval_ms,quality,corrected\n", '{"beats": []}',
                                   '{"type": "end", "t_s": 60}\n'])
def test_no_beats_found_is_a_result(found):
    result = score(found, TRUE)
    assert (result["f1"], result["missed"], result["precision"], result["delay_s"]) == (
        0, 40, None, None)


@pytest.mark.parametrize("text, args", [
    (rows("{t:.4f}"), []),
    (rows("{t:.4f} N") + "# 40 beats\n", []),
    (", ".join(map(str, TRUE)), []),
    (json.dumps({"beats": TRUE.tolist()}, indent=1).encode("utf-16"), []),
    (("EKG\n\nNr;Zeit;RR\n" + rows("{n};{t:.4f};{rr}")).replace(".", ",").encode("utf-16"), []),
    ("beat,rr,peak\n" + rows("{n},{rr},{t:.4f}"), []),
    ("Time (ms)\tLabel\n" + rows("{t:.1f}\tN", 1000), []),
    ("Time Sample Type\n" + rows("0:{t:07.4f} {n}00 N"), []),
    (rows("{t:.1f}", 1000), ["--time-unit", "ms"]),
    (rows("{t:.0f}", 10000), ["--rate", "10k"]),
    ("a,b\n" + rows("{n}.5,{t:.4f}"), ["--column", "B"]),
    (rows("{n}.5\t{t:.4f}"), ["--column", "2"]),
    ("12-lead ECG\nR1\n" + rows("{t:.4f}"), []),
    ("# 1234-5\n" + rows("{t:.4f}"), []),
    (rows("{t:.4f},"), []),
    ("time,label\n" + rows("{t:.4f},N,seen twice"), []),
], ids=range(16))
def test_references_as_people_save_them(text, args):
    result = score(TRUE + 0.1, text, *args)
    assert result["f1"] == 1 and result["delay_s"] == pytest.approx(0.1)
    assert result["interval_error"]["rms_ms"] == 0


@pytest.mark.parametrize("text, advice", [
    ("", "is empty"),
    (rows("{t:.0f}", 360), "--rate"),
    (rows("{rr}"), "line 4: 800 is not later than 802"),
    ("beat,rr\n" + rows("{n},{rr}"), "--column"),
    ("a,b\n" + rows("{t:.4f},{t:.2f}"), "names: a, b"),
    ("1.5\n2.5\n3.5x\n4.5\n", "line 3: '3.5x'"),
    ('{"beats": [1.5,\n2.5', "not valid JSON"),
    ('{"peaks": [1.5]}', '"beats"'),
    ("[]", "no beats"),
    ('{"type": "Beat", "t_s": 1}', "unknown type"),
    ("1.5\n2.5\nabout 3.5\n4.5\n", "line 3"),
    ("1.5x\n2.5\n3.5\n4.5\n", "line 1: '1.5x'"),
    ("l.5\n\n2.5\n3.5\n4.5\n", "line 1: 'l.5'"),
    ("t_s\n1.5x\n2.5\n3.5\n4.5\n", "line 2: '1.5x'"),
    ("1.5,N\n2.5x,N\n3.5,N\n4.5,N\n", "line 2: '2.5x'"),
    (rows("{t:.4f},N") + "l40.5,N\n41.5,N\n", "line 41: 'l40.5'"),
    ("1.5\n2.5\n3.5\nl4.5\n", "line 4: 'l4.5'"),
    ("1,91\n2.99\n3.75\n4.61\n", "line 1: '1,91' has a comma"),
    ("1,015\n2,985\n3,752\n4.611\n", "line 4: '4.611' has a point"),
    ("beat,time\n" + rows("{n},{t:.4f} s"), " s' is not a time"),
    ("time,label\n1,9,N\n3,1,N\n4,3,N\n", "line 2 has more cells"),
], ids=range(21))
def test_what_is_unclear_is_refused(text, advice):
    Path("found").write_text(rows("{t}"))
    Path("reference").write_text(text)
    assert advice in echobeat("score", "found", "reference", status=1).stderr


def test_a_first_time_after_a_word_is_mentioned():
    Path("found").write_text(rows("{t}"))
    Path("reference").write_text("about 0.25\n" + rows("{t}"))
    assert "line 1: 'about 0.25'" in echobeat("score", "found", "reference").stderr


def test_a_row_without_its_time_is_mentioned():
    Path("found").write_text(rows("{t}"))
    Path("reference").write_text("n,t_s\n" + rows("{n},{t:.4f}") + "41,\n")
    assert "no time in line 42" in echobeat("score", "found", "reference").stderr
