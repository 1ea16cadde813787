"""Flowgraphs, a plugin and a C program of version 0.1.0 work unchanged."""
import json
import os
import re
import subprocess

import numpy as np
import pytest

from companion_support import beside, grcc, needs_gnuradio, python
from support import BUILD, ECHOBEAT, ROOT, analyze, echobeat, f1_score, simulate, times

GRAPHS = ROOT / "tests/system/released/flowgraphs"
AS_JSON = ("--set", "result_sink.format=json")


@pytest.mark.parametrize("name", ["recording", "saved"])
def test_a_flowgraph_of_a_recording_finds_its_beats(name):
    truth = simulate("echo.wav", "--duration", 25)
    found = json.loads(echobeat("run", GRAPHS / f"{name}.grc", *AS_JSON).stdout)
    assert f1_score(times(found["beats"]), times(truth["beats"]), 2, 23) == 1


def test_the_flowgraphs_of_a_simulation_find_its_rate():
    paper = json.loads(echobeat("run", GRAPHS / "muhd.grc", *AS_JSON).stdout)
    address = ("--set", "address=ipc://link")
    split = beside([ECHOBEAT, "run", GRAPHS / "split_front_end.grc", *address],
                   [ECHOBEAT, "run", GRAPHS / "split_detector.grc", *address, *AS_JSON])
    assert [paper["heart_rate_bpm"], split["heart_rate_bpm"]] == pytest.approx([66, 66], abs=2)


def test_set_reaches_each_block_that_a_ready_made_flowgraph_had():
    simulate("echo.wav", "--duration", 15)
    released, today = (GRAPHS / "recording.grc").read_text(), ROOT / "flowgraphs/recording.grc"
    labels = re.findall(r"name: (\w+)\n  id: echobeat_", released)
    assert len(labels) == 10
    for label in labels:
        refusal = echobeat("run", today, "--set", f"{label}.colour=red", status=2).stderr
        assert f"{label} has no parameter 'colour'" in refusal.replace("file_source", "source")
    settings = "--set=quadrature_demod.carrier_hz=40k", "--set=beat_tracker.min_quality=1"
    found = json.loads(echobeat("run", today, *settings, *AS_JSON).stdout)
    assert found == analyze("echo.wav", *settings) != analyze("echo.wav")


@needs_gnuradio
def test_companion_runs_a_flowgraph():
    graph = GRAPHS / "demo_headless.grc"
    printed = python(*grcc(graph)).stdout
    assert "Heart rate" in printed and printed == echobeat("run", graph).stdout


def test_a_plugin_loads_and_filters():
    np.save("step.npy", np.r_[np.zeros(10), np.ones(90)].astype("f4"))
    echobeat("run", "file_source path=step.npy rate_hz=100 ! smoother cutoff_hz=5 ! "
             "file_sink path=smooth.f32",
             env={**os.environ, "ECHOBEAT_PLUGIN_PATH": str(BUILD / "tests/released_plugin")})
    rise = 1 - np.exp(-2 * np.pi * 5 / 100 * np.arange(1, 91))
    assert np.fromfile("smooth.f32", "f4")[10:] == pytest.approx(rise, abs=1e-5)


def test_a_program_runs_its_own_block():
    truth = simulate("echo.wav", "--duration", 25)
    printed = subprocess.check_output([BUILD / "tests/released_program", "echo.wav"], text=True)
    assert f1_score([float(t) for t in printed.split()], times(truth["beats"]), 2, 23) > 0.9
