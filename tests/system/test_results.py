"""The output formats and the report, as the command writes them."""
import csv
import json
import os
import pty
import select
import subprocess
from contextlib import suppress
from html.parser import HTMLParser

import numpy as np
import pytest

from support import ECHOBEAT, analyze, echobeat, simulate, times

XOR = ("--front-end", "xor")
HEADINGS = ["Displacement", "Heart rate", "Breathing rate", "Poincaré plot", "Mean beat",
            "Channel scores"]


class Page(HTMLParser):
    """A report's tags, classes and attributes, and the text inside each kind of tag."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text, self.open = set(), [], {}, None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.append(dict(attrs, tag=tag))
        self.open = tag

    def handle_data(self, data):
        if data.strip():
            self.text.setdefault(self.open, []).append(data.strip())

    def drawn(self, tag, name):
        return [a for a in self.attributes if a["tag"] == tag and a.get("class") == name]


@pytest.fixture(scope="module")
def volts(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "volts.csv"
    simulate(path, "--scene", "xor", "--duration", 40)
    return path


def test_the_four_formats_agree(volts):
    result = analyze(volts, *XOR)
    output = {name: echobeat("analyze", volts, *XOR, "--format", name).stdout.splitlines()
              for name in ("text", "jsonl", "csv")}
    intervals = [beat["interval_ms"] for beat in result["beats"][1:]]
    assert result["schema"] == 1 and result["beats"][0]["interval_ms"] is None
    assert result["heart_rate_bpm"] == pytest.approx(60000 / np.mean(intervals))
    assert result["hrv"]["sdnn_ms"] == pytest.approx(np.std(intervals, ddof=1))
    assert result["hrv"]["lf_ms2"] is None
    assert f"{result['heart_rate_bpm']:.1f} bpm" in output["text"][1]

    events = [json.loads(line) for line in output["jsonl"]]
    assert events[-1] == {"type": "end", "t_s": 40}
    for kind in ("beat", "breath"):
        assert [e["t_s"] for e in events if e["type"] == kind] == list(times(result[kind + "s"]))
    rates = [e["heart_rate_bpm"] for e in events if e["type"] == "rate" and e["heart_rate_bpm"]]
    assert np.median(rates) == pytest.approx(result["heart_rate_bpm"], abs=2)

    rows = list(csv.DictReader(output["csv"]))
    assert [float(row["t_s"]) for row in rows] == list(times(result["beats"]))
    assert rows[0]["interval_ms"] == ""


@pytest.mark.parametrize("name", ["text", "json", "jsonl", "csv"])
def test_a_full_disk_and_a_closed_pipe_are_reported(volts, name):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "wb") as full, open(writer, "wb") as closed:
        for output, cause in ((full, "full|space"), (closed, "pipe")):
            run = subprocess.run([ECHOBEAT, "analyze", volts, *XOR, "--format", name],
                                 stdout=output, stderr=subprocess.PIPE, text=True)
            assert run.returncode == 1
            assert any(word in run.stderr for word in cause.split("|")), run.stderr


def test_progress_is_wiped_before_the_results(volts):
    screen, terminal = pty.openpty()
    run = subprocess.Popen([ECHOBEAT, "analyze", "-", *XOR], stdin=subprocess.PIPE,
                           stdout=terminal, stderr=terminal)
    os.close(terminal)
    lines, shown = volts.read_bytes().splitlines(keepends=True), b""
    with run.stdin as feed, open(screen, "rb", buffering=0) as screen:
        feed.write(lines[0])
        row = 0
        while not select.select([screen], [], [], 0.02)[0]:
            for row in range(row + 1, row + 1001):
                feed.write(b"%.3f," % (row / 200) + lines[1 + row % 8000].split(b",", 1)[1])
        feed.close()
        with suppress(OSError):  # how a terminal ends
            while True:
                shown += screen.read(4096)
    assert run.wait() == 0
    assert b" s\r\r\033[KDuration" in shown


def test_the_report_draws_what_was_found(tmp_path):
    path, report = tmp_path / "radar.csv", tmp_path / "out.html"
    simulate(path, "--scene", "iq", "--duration", 70, "--set", "simulator.apnea_s=15",
             "--set", "simulator.motion_start_s=50", "--set", "simulator.motion_s=3")
    result = analyze(path, "--front-end", "iq", "--carrier", "24G", "--report", report)
    page = Page(report)
    assert set(HEADINGS + ["I/Q plane", "Apneas", "Gaps"]) <= set(page.text["h2"])
    for name in ("beats", "breaths"):
        assert page.drawn("path", name)[0]["d"].count("M") == len(result[name])
    gap = next(gap for gap in result["gaps"] if gap["reason"] == "motion")
    shade = page.drawn("rect", "motion")[0]
    assert float(shade["x"]) / 900 * 70 == pytest.approx(gap["start_s"], abs=0.2)
    assert page.text["pre"] == [f"echobeat analyze {path} --front-end iq --carrier 24G "
                                f"--report {report} --format json"]
    assert not any("nan" in a.get("d", "") or {"src", "href"} & set(a) for a in page.attributes)


def test_a_blob_is_not_called_an_arc(tmp_path):
    """A short arc with much noise fits a large circle to a few percent."""
    phase = 0.06 * np.sin(np.arange(4000) / 100)
    noise = np.random.default_rng(0).normal(0, 0.06, (4000, 2))
    for name, scale in ("blob", 1), ("arc", 0.0001):
        np.save(f"{name}.npy", np.exp(1j * phase) + scale * noise @ [1, 1j])
        analyze(f"{name}.npy", "--rate", 200, "--report", f"{name}.html")
        assert ("static echo" in (tmp_path / f"{name}.html").read_text()) == (name == "arc")


def test_the_channel_that_holds_the_pulse_is_drawn(tmp_path):
    t_s = np.arange(3000) / 100
    skin = np.sin(np.pi * t_s / 4) ** 2 + 0.3 * np.sin(np.pi * t_s / 0.8) ** 12
    table = np.c_[0 * skin, skin] + np.random.default_rng(0).normal(0, 0.005, (3000, 2))
    np.savetxt("two.csv", table, delimiter=",", header="wall,neck", comments="")
    analyze("two.csv", "--front-end", "displacement", "--rate", 100, "--report", "out.html")
    assert "Drawn from neck." in (tmp_path / "out.html").read_text()


def test_names_stay_text(volts, tmp_path):
    name = "<script>'&amp;<!--"
    path, report = tmp_path / os.fsdecode(name.encode() + b"\xff.csv"), tmp_path / "out.html"
    path.write_text(volts.read_text().replace("green", "<img src=x>", 1))
    echobeat("analyze", path, *XOR, "--method", "muhd", "--report", report)
    page = Page(report)
    assert not page.tags & {"script", "img"}
    assert page.text["h1"] == [name + "\ufffd.csv"] and "<img src=x>" in page.text["th"]


def test_a_report_replaces_only_a_report_and_only_when_whole(volts, tmp_path):
    report = tmp_path / "out.html"
    report.write_text("mine")
    assert "--overwrite" in echobeat("analyze", volts, *XOR, "--report", report, status=1).stderr
    assert report.read_text() == "mine"
    echobeat("analyze", volts, *XOR, "--report", report, "--overwrite")
    echobeat("analyze", volts, *XOR, "--report", report, "--duration", 20)
    whole = report.read_text()
    assert "20.0 s" in whole

    small_disk = ["sh", "-c", 'trap "" XFSZ; ulimit -f 20; exec "$@"', "sh"]
    run = subprocess.run([*small_disk, ECHOBEAT, "analyze", volts, *XOR, "--report", report],
                         capture_output=True, text=True)
    assert run.returncode == 1 and "out.html" in run.stderr
    assert report.read_text() == whole and os.listdir(tmp_path) == ["out.html"]


def test_an_empty_room_has_a_report_and_no_figures(tmp_path):
    path, report = tmp_path / "room.csv", tmp_path / "out.html"
    simulate(path, "--scene", "iq", "--duration", 30, "--set", "simulator.present=off")
    result = analyze(path, "--front-end", "iq", "--report", report)
    assert result["heart_rate_bpm"] is None and result["breath_rate_bpm"] is None
    assert result["breaths"] == [] and result["apneas"] == []
    assert "not measured, no beats found" in Page(report).text["td"]


def test_a_night_makes_a_small_page(tmp_path):
    report = tmp_path / "night.html"
    echobeat("run", "--fused", "simulator scene=displacement rate_hz=20 duration_s=28800 "
             f"name=s ! report_sink name=r path={report} ; s.events ! r.events")
    assert set(HEADINGS) <= set(Page(report).text["h2"])
    assert "8 h 0 min" in Page(report).text["td"] and report.stat().st_size < 1e6
