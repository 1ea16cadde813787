"""Parameters that change while a graph runs: by `echobeat set`, and by Companion's sliders."""
import contextlib
import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
import zmq

from companion_support import (FLOWGRAPHS, block, environment, grcc, needs_gnuradio, python,
                               write_flowgraph)
from support import BUILD, ECHOBEAT, ROOT, echobeat

CONTROL = "ipc://control"
# Unpaced, it is held back by the pipe that the test reads.
PERSON = ("simulator scene=displacement rate_hz=200 duration_s=86400 ! gaussian_bandpass ; "
          "simulator.out ! vital_signs front_end=displacement lookahead_s=1.5 ! "
          "result_sink format=jsonl")
PACED = "simulator scene=displacement real_time=on duration_s=600 ! gaussian_bandpass"


@contextlib.contextmanager
def running(graph, *options):
    with subprocess.Popen([ECHOBEAT, "run", graph, "--control", CONTROL, *options], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def change(*words, **options):
    return echobeat("set", CONTROL, *words, **options).stderr


@pytest.mark.parametrize("scheduler", [[], ["--fused"]])
def test_the_found_rate_follows_the_simulated(scheduler):
    with running(PERSON, *scheduler) as process:
        events = map(json.loads, process.stdout)
        rates = (event["heart_rate_bpm"] for event in events if event.get("heart_rate_bpm"))
        assert np.median([next(rates) for _ in range(30)]) == pytest.approx(66, abs=3)
        change("simulator.heart_rate_bpm=95")
        assert any(abs(rate - 95) < 3 for rate in rates)


def test_a_refused_change_is_told_and_the_run_goes_on():
    with running(PACED) as process:
        assert change("gaussian_bandpass.high_hz=9", "gaussian_bandpass.low_hz=7") == ""
        for words, part in [("gaussian_bandpass.high_hz=5", "between low_hz (7)"),
                            ("gaussian_bandpass.low_hz=-1", "from 0.01 to 100 Hz"),
                            ("gaussian_bandpass.length_s=3", "these can change: low_hz"),
                            ("bandpass.low_hz=1", "it has simulator, gaussian_bandpass"),
                            ("low_hz=1", "block.parameter=value")]:
            assert part in change(words, status=2)
        with zmq.Context() as context, context.socket(zmq.REQ) as socket:
            socket.setsockopt(zmq.RCVTIMEO, 10000)
            socket.connect(CONTROL)
            for parts in ([b""], [b"a.b=\0"], [b"a", b"b"], [b"x" * 2000]):
                socket.send_multipart(parts)
                assert socket.recv().startswith(b"refused: ")
            socket.send(b"gaussian_bandpass.low_hz=1")
            assert socket.recv() == b"ok"
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0 and process.stderr.read() == ""
    assert not Path("control").exists()


def test_a_block_that_waits_for_its_signal_keeps_the_change():
    np.save("tone.npy", np.sin(2 * np.pi * 20 * np.arange(2000) / 100))
    with running("zmq_source address=ipc://in ! gaussian_bandpass ! file_sink path=out.npy") as run:
        assert "will apply" in change("gaussian_bandpass.high_hz=40")
        echobeat("block", "file_source", "path=tone.npy", "rate_hz=100", "--out", "ipc://in")
        assert run.wait(20) == 0
    assert np.load("out.npy").ravel()[500:1500] == \
        pytest.approx(np.load("tone.npy")[500:1500], abs=0.01)


def test_a_plugin_marks_what_can_change(monkeypatch):
    subprocess.run(["cc", "-shared", "-fPIC", ROOT / "docs/examples/plugin/smoother.c",
                    f"-I{ROOT}/blocks/core", "-lm", "-o", "smoother.so"], check=True)
    monkeypatch.setenv("ECHOBEAT_PLUGIN_PATH", os.getcwd())
    with running(PACED.replace("gaussian_bandpass", "smoother")):
        assert change("smoother.cutoff_hz=5") == ""
        assert "under half the input's" in change("smoother.cutoff_hz=1M", status=2)


def test_only_the_holder_of_a_key_is_obeyed():
    for name in ("rig", "desk", "stranger"):
        echobeat("keys", name)
    with running(PACED, "--secret-key", "rig.key_secret", "--peer-keys", "desk.key"):
        words = ("gaussian_bandpass.low_hz=1", "--peer-keys", "rig.key", "--secret-key")
        change(*words, "desk.key_secret")
        assert "nothing answered" in change(*words, "stranger.key_secret", status=1)


@needs_gnuradio
def test_a_variable_reaches_a_running_block_in_gnuradio():
    (program,) = grcc(write_flowgraph("tone.grc", [
        block("edge", "variable", value=6),
        block("tone", "analog_sig_source_x", type="float", samp_rate=100, freq=20),
        block("bandpass", "echobeat_gaussian_bandpass", high_hz="edge", in0_rate_hz=100),
        block("level", "blocks_rms_xx", type="float", alpha=0.01),
        block("probe", "blocks_probe_signal_x", type="float")],
        ["tone 0 bandpass 0", "bandpass 0 level 0", "level 0 probe 0"]))
    run = python("-c", f"""if True:
        import runpy, time
        top = runpy.run_path({str(program)!r})["graph_tone"]()
        def reach(level):
            first = top.probe.nitems_read(0)
            while top.probe.nitems_read(0) < first + 1e5 or abs(top.probe.level() - level) > 0.02:
                time.sleep(0.01)
        top.start()
        reach(0)
        top.set_edge(40)
        reach(0.707)
        top.set_edge(5000)
        top.set_edge(70)
        reach(0.707)
        assert not hasattr(top.bandpass, "set_length_s")
        top.stop()
        top.wait()
        """)
    assert "high_hz=5000 is refused: high_hz must be a number from 0.1 to 1000" in run.stderr


@needs_gnuradio
@pytest.mark.parametrize("name, parameters", [
    ("gaussian_bandpass", "low_hz high_hz"), ("peak_picker", "window_s min_distance_s prior_clip"),
    ("channel_scorer", "low_hz high_hz rail_percent"), ("audio_source", "level"),
    ("simulator", "heart_rate_bpm breath_rate_bpm"), ("vital_signs", "min_quality")])
def test_companion_underlines_what_can_change(name, parameters):
    """It underlines a field whose ID is anywhere in a callback."""
    definition = yaml.safe_load((BUILD / f"grc/blocks/echobeat_{name}.block.yml").read_text())
    callbacks = " ".join(definition["templates"]["callbacks"])
    underlined = {field["id"] for field in definition["parameters"] if field["id"] in callbacks}
    changing = {line.split("=")[0].strip() for line in echobeat("blocks", name).stdout.splitlines()
                if "can change while" in line}
    assert set(parameters.split()) <= underlined == changing


@needs_gnuradio
def test_the_read_out_of_the_demo_follows_its_slider():
    graph = yaml.safe_load((FLOWGRAPHS / "demo.grc").read_text())
    for entry in graph["blocks"]:
        if entry["id"] == "echobeat_simulator":
            entry["parameters"].update(real_time="False")
        if entry["id"] == "echobeat_vital_signs":
            entry["parameters"].update(lookahead_s="1.5")
    Path("demo.grc").write_text(yaml.safe_dump(graph))
    run = python("-c", f"""if True:
        import runpy, time
        from PyQt5 import Qt
        app = Qt.QApplication([])
        top = runpy.run_path({str(*grcc("demo.grc"))!r})["demo"]()
        def reach(bpm):
            while abs(float(top.rate_display.heart.text().replace("–", "0")) - bpm) > 3:
                time.sleep(0.02)
                top.rate_display.redraw()
        top.start()
        reach(66)
        top._heart_rate_bpm_win.findChild(Qt.QSlider).setValue(100 - 45)
        reach(100)
        top.stop()
        top.wait()
        """, env=environment(QT_QPA_PLATFORM="offscreen"))
    assert "Traceback" not in run.stderr
