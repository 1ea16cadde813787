"""`echobeat run x.grc` and --save-flowgraph, beside what Companion makes of the same file."""
import json
import os
from pathlib import Path

import numpy as np
import pytest

from companion_support import (FLOWGRAPHS, PYTHON, beside, block, environment, grcc, needs_gnuradio,
                               python, write_flowgraph)
from support import ECHOBEAT, analyze, echobeat, simulate

SOURCE = block("source", "echobeat_simulator", scene="displacement", rate_hz=200, duration_s=20)
BANDPASS = block("pulse", "echobeat_gaussian_bandpass")
PICKER = block("picker", "echobeat_peak_picker")
SINK = block("results", "echobeat_result_sink", format="json")
WIRES = ["source 0 pulse 0", "pulse 0 picker 0", "picker events results events"]
CHAIN = ("simulator scene=displacement rate_hz=200 duration_s=20 ! gaussian_bandpass ! "
         "peak_picker ! result_sink format=json")


def run(*args):
    return json.loads(echobeat("run", *args).stdout)


def changed(original, **fields):
    return {**original, "parameters": {**original["parameters"], **fields}}


def rearranged():
    """The plain chain, with all that a file may add to it."""
    return write_flowgraph("rearranged.grc", [
        block("half", "variable", value="seconds / 2"),
        block("seconds", "parameter", type="eng_float", value="20"),
        block("half", "variable", "disabled", value="1"),
        changed(SOURCE, duration_s="half * (3 - 1)", rate_hz="0.2k"), BANDPASS, PICKER, SINK,
        block("again", "echobeat_gaussian_bandpass", "bypassed"),
        block("pace", "blocks_throttle", "bypassed", type="float", samples_per_second=1),
        block("spare", "echobeat_result_sink", "disabled"),
        block("away", "virtual_sink", stream_id="x"),
        block("back", "virtual_source", stream_id="x"),
        block("drain", "blocks_null_sink", type="float"), block("hint", "note", note="hello"),
    ], ["source 0 pace 0", "pace 0 again 0", "again 0 pulse 0", "pulse 0 away 0", "back 0 picker 0",
        "pulse 0 drain 0", "picker events results events", "picker events spare events"])


def test_variables_and_disabled_bypassed_and_virtual_blocks():
    assert run(rearranged()) == run(CHAIN)


def test_set_replaces_a_variable_or_a_parameter():
    assert run(rearranged(), "--set", "seconds=12")["duration_s"] == 12
    write_flowgraph("a.grc", [changed(SOURCE, duration_s="max(1, 2)"), BANDPASS, PICKER, SINK],
                    WIRES)
    assert run("a.grc", "--set", "source.duration_s=9")["duration_s"] == 9
    refused = echobeat("run", rearranged(), "--set", "secs=1", status=2).stderr
    assert "secs=1" in refused and "half, seconds" in refused


@pytest.mark.parametrize("extra, wires, parts", [
    ([block("plot", "qtgui_time_sink_x"), block("ask", "zeromq_req_source")], [],
     ["plot (qtgui_time_sink_x)", "ask (zeromq_req_source)"]),
    ([block("new", "echobeat_future")], [], ["new (echobeat_future)"]),
    ([block("run_me", "import", imports="open('ran', 'w')")], [], ["run_me (import)"]),
    ([block("b", "echobeat_simulator", seed="open('ran', 'w').write('')")], [],
     ["b.seed", "open('ran', 'w')"]),
    ([block("b", "echobeat_file_source", path="open('ran', 'w').name")], [], ["b.path", "quotes"]),
    ([block("b", "echobeat_file_source", path="")], [], ["needs path"]),
    ([block("b", "echobeat_simulator", seed=-1)], [], ["seed must be"]),
    ([block("b", "echobeat_simulator", sede=1)], [], ["no parameter 'sede'"]),
    ([block("b", "echobeat_peak_picker", in0_rate_hz=5)], ["pulse 0 b 0"], ["b.in0_rate_hz"]),
    ([block("b", "echobeat_peak_picker"), block("c", "blocks_copy", "bypassed")],
     ["c 0 c 0", "c 0 b 0"], ["loop"]),
    ([SINK], [], ["two blocks are called 'results'"]),
])
def test_what_cannot_run_is_named(extra, wires, parts):
    write_flowgraph("a.grc", [SOURCE, BANDPASS, PICKER, SINK, *extra], WIRES + wires)
    message = echobeat("run", "a.grc", status=2).stderr
    assert all(part in message for part in parts), message
    assert not Path("ran").exists()


@pytest.mark.parametrize("text, part", [
    ("", "file_format"),
    ("<?xml version='1.0'?><flow_graph>", "XML"),
    ("blocks:\n- name: 'a\n", "not valid YAML"),
    ("[" * 100000, "nests at most"),
    ("#" * 5000000, "at most 4 MB"),
    ("blocks: [3]\nmetadata: {file_format: 1}", "line 1 needs a name"),
    ("connections: [[a, 0, b, 0]]\nmetadata: {file_format: 1}", "'a', which is not a block"),
], ids=lambda value: value[:12])
def test_a_broken_file_is_explained(text, part):
    Path("a.grc").write_text(text)
    assert part in echobeat("run", "a.grc", status=1).stderr


def test_a_missing_file_is_explained():
    assert "cannot read absent.grc" in echobeat("run", "absent.grc", status=1).stderr


def test_saving_overwrites_nothing_unasked():
    Path("mine.grc").write_text("precious")
    assert "--overwrite" in echobeat("run", CHAIN, "--save-flowgraph", "mine.grc", status=1).stderr
    assert Path("mine.grc").read_text() == "precious"
    assert run(CHAIN, "--save-flowgraph", "mine.grc", "--overwrite") == run("mine.grc")


def test_every_method_is_saved_as_analyze_ran_it():
    simulate("echo.wav", "--duration", 15)
    for method in ("track", "muhd", "wavelet", "tukey", "fir", "mem"):
        found = analyze("echo.wav", "--method", method, "--save-flowgraph", f"{method}.grc")
        assert found["beats"] and run(f"{method}.grc") == found


def zeromq_halves(tags, **described):
    stock = {"type": "float", "address": "ipc://link", "pass_tags": tags}
    write_flowgraph("sender.grc", [SOURCE, block("link", "zeromq_push_sink", **stock)],
                    ["source 0 link 0"])
    write_flowgraph("receiver.grc", [block("source", "zeromq_pull_source", **stock),
                                     changed(BANDPASS, **described), PICKER, SINK], WIRES)


def test_stock_zeromq_blocks_run_without_gnuradio():
    sender, receiver = [ECHOBEAT, "run", "sender.grc"], [ECHOBEAT, "run", "receiver.grc"]
    zeromq_halves(tags=True)
    assert beside(sender, receiver) == run(CHAIN)
    zeromq_halves(tags=False, in0_rate_hz="200")
    bare = beside(sender, receiver + ["--set", "source.duration_s=20"])
    assert bare["beats"] == run(CHAIN)["beats"]


def test_stock_message_blocks_run_without_gnuradio():
    link = {"address": "ipc://link", "timeout": 100}
    write_flowgraph("sender.grc", [SOURCE, BANDPASS, PICKER,
                                   block("link", "zeromq_push_msg_sink", bind=True, **link)],
                    WIRES[:2] + ["picker events link in"])
    write_flowgraph("receiver.grc", [block("link", "zeromq_pull_msg_source", **link), SINK],
                    ["link out results events"])
    assert beside([ECHOBEAT, "run", "sender.grc"], [ECHOBEAT, "run", "receiver.grc"]) == run(CHAIN)


@needs_gnuradio
def test_stock_zeromq_blocks_join_gnuradio_to_the_command():
    zeromq_halves(tags=True)
    (receiver,) = grcc("receiver.grc")
    assert beside([ECHOBEAT, "run", "sender.grc"], [PYTHON, receiver], environment()) == run(CHAIN)


@needs_gnuradio
def test_companion_reads_files_as_the_command_does():
    """Names that are Python, Mako, YAML or no text at all, a complex source, and unused ports."""
    names = ["open('ran', 'w').name", "${1+1} <%text> %s\n% if \"x\": #'\\", "auto",
             os.fsdecode(b"caf\xc3\xa9 \xe9\xe2\x80\xa8\xc2\x85")]
    sinks = "; ".join(f"peak_picker. ! result_sink name=sink{i} format=json" for i in range(4))
    settings = [word for i, name in enumerate(names) for word in ("--set", f"sink{i}.path={name}")]
    echobeat("run", f"{CHAIN}; {sinks}", *settings, "--save-flowgraph", "import.grc")

    echobeat("run", "simulator scene=iq duration_s=15 ! iq_combine ! file_sink path=iq.cf32")
    radar = analyze("iq.cf32", "--sample-type", "cf32", "--rate", 2000, "--method", "muhd",
                    "--save-flowgraph", "radar.grc")
    side = run("simulator scene=doppler duration_s=15; simulator.side ! file_sink path=side.npy; "
               "simulator.events ! result_sink format=json", "--save-flowgraph", "side.grc")
    side_samples = np.load("side.npy")
    Path("side.npy").unlink()

    programs = grcc("import.grc", "radar.grc", "side.grc", rearranged())
    expected = run(CHAIN)
    for rerun in (lambda: python(programs[0]), lambda: echobeat("run", "import.grc")):
        for name in names:
            Path(name).unlink()
        rerun()
        assert all(json.loads(Path(name).read_text()) == expected for name in names)
    assert not Path("ran").exists()
    assert [json.loads(python(p).stdout) for p in programs[1:]] == [radar, side, expected]
    np.testing.assert_array_equal(np.load("side.npy"), side_samples)


def test_the_recording_flowgraph_is_what_analyze_runs():
    simulate("echo.wav", "--duration", 15)
    assert analyze("echo.wav") == run(FLOWGRAPHS / "recording.grc", "--set", "path=echo.wav",
                                      "--set", "result_sink.format=json")
