"""Blocks in one thread, in a thread each and in a process each, and what can befall a process."""
import json
import os
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
import zmq

from peers import description, free_address, tagged, wait_until
from support import ECHOBEAT, echobeat, f1_score, simulate, times

pytest_plugins = ["peers"]

DETECTOR = "gaussian_bandpass ! channel_scorer lookahead_s=1 ! peak_picker"
# A fan-out, a diamond whose branches differ in delay, and a fan-in of events.
BRANCHING = ("file_source path=echo.wav ! quadrature_demod name=demod ! phase_demod name=mm ! "
             "gaussian_bandpass ! channel_scorer name=scorer ! peak_picker ! vital_rates name=all !"
             "result_sink format=jsonl ; demod.events ! all. ; mm. ! breath_detector ! all. ;"
             "scorer.events ! all.")


def sorted_lines(text):
    """Events of different senders may interleave in any way."""
    return sorted(text.splitlines())


@pytest.mark.parametrize("order", ["sources first", "sinks first"])
def test_three_placements_give_identical_events(peers, order):
    simulate("echo.wav", "--duration", 30.013, "--rate", "96k")
    fused = echobeat("run", BRANCHING, "--fused").stdout
    assert fused.count('"beat"') > 25 and fused.count('"breath"') > 3
    assert sorted_lines(echobeat("run", BRANCHING).stdout) == sorted_lines(fused)

    tcp = free_address()
    commands = [f"file_source path=echo.wav --out {tcp}",
                f"quadrature_demod --in {tcp} --out ipc://iq --out events=ipc://carrier",
                "phase_demod --in ipc://iq --out ipc://mm --out out=ipc://mm2",
                "gaussian_bandpass --in ipc://mm --out ipc://pulse",
                "breath_detector --in ipc://mm2 --out ipc://breaths",
                "channel_scorer --in ipc://pulse --out ipc://best --out events=ipc://scores",
                "peak_picker --in ipc://best --out ipc://beats",
                "vital_rates --in ipc://beats --in ipc://breaths --in ipc://carrier "
                "--in ipc://scores --out ipc://all",
                "result_sink format=jsonl --in ipc://all"]
    started = {}
    for command in commands if order == "sources first" else reversed(commands):
        started[command] = peers.block(command)
        time.sleep(0.05)
    for process in started.values():
        process.finish()
    assert sorted_lines(started[commands[-1]].out) == sorted_lines(fused)
    assert not [name for name in os.listdir() if "." not in name], "a socket file was left"


def test_two_sample_inputs_from_two_processes(peers):
    simulate("volts.csv", "--duration", 20, "--scene", "xor")
    fused = echobeat("run", "--fused", "file_source path=volts.csv ! gaussian_bandpass ! "
                     "channel_scorer ! peak_picker ! result_sink format=json ; "
                     "file_source. ! channel_scorer.volts").stdout
    result = peers.echobeat("run", "zmq_source address=ipc://best ! peak_picker ! "
                            "result_sink format=json")
    peers.block("channel_scorer --in volts=ipc://volts --in ipc://pulse --out ipc://best")
    peers.block("gaussian_bandpass --in ipc://raw --out ipc://pulse")
    peers.block("file_source path=volts.csv --out ipc://raw --out ipc://volts")
    assert len(json.loads(fused)["beats"]) > 15
    assert result.finish().out == fused


@pytest.mark.parametrize("victim", ["quadrature_demod", "peak_picker"])
def test_a_killed_process_leaves_a_gap_and_a_true_clock(peers, victim):
    truth = simulate("echo.wav", "--duration", 60, "--rate", "96k")
    echobeat("run", "file_source path=echo.wav ! file_sink path=echo.f32")
    samples = open("echo.f32", "rb").read()
    os.mkfifo("feed")
    commands = {"quadrature_demod": "quadrature_demod carrier_hz=40k --in ipc://raw --out ipc://iq",
                "peak_picker": "peak_picker --in ipc://pulse --out ipc://beats"}
    peers.block("file_source path=feed sample_type=f32 rate_hz=96k --out ipc://raw")
    peers.echobeat("run", "zmq_source address=ipc://iq ! phase_demod ! gaussian_bandpass ! "
                   "channel_scorer lookahead_s=1 ! zmq_sink address=ipc://pulse")
    middle = {name: peers.block(command) for name, command in commands.items()}
    result = peers.block("result_sink format=jsonl --in ipc://beats")
    with open("feed", "wb") as feed:
        feed.write(samples[:len(samples) // 2])
        feed.flush()
        wait_until(lambda: len(result.events("beat")) > 20)
        middle[victim].signal(signal.SIGKILL)
        middle[victim].finish(-signal.SIGKILL)
        restarted = peers.block(commands[victim])
        feed.write(samples[len(samples) // 2:])
    result.finish()
    restarted.finish()

    (gap,) = [gap for gap in result.events("gap") if gap["reason"] == "dropout"]
    assert 15 < gap["start_s"] < gap["end_s"] < 40
    beats = result.events("beat")
    for beat in beats:
        if beat["interval_ms"] is not None:
            previous_s = beat["t_s"] - beat["interval_ms"] / 1000
            assert beat["t_s"] <= gap["start_s"] + 1e-5 or previous_s >= gap["end_s"] - 1e-5
    unbroken = json.loads(echobeat("run", "file_source path=echo.wav ! quadrature_demod ! "
                                   f"phase_demod ! {DETECTOR} ! result_sink format=json").stdout)
    late, expected = (t[(t > 45) & (t < 58)] for t in (times(beats), times(unbroken["beats"])))
    assert np.median(np.abs(late - expected)) < 0.003  # the clock is right to half a sample, 2 ms
    assert f1_score(times(beats), times(truth["beats"]), 45, 58) == 1
    assert result.events("end")[0]["t_s"] == 60


def test_the_default_detector_rides_out_a_killed_front_end(peers):
    truth = simulate("echo.wav", "--duration", 40, "--rate", "96k")
    echobeat("run", "file_source path=echo.wav ! file_sink path=echo.f32")
    seconds = np.fromfile("echo.f32", np.float32).reshape(40, -1)
    result = peers.echobeat("analyze", "ipc://iq", "--front-end", "iq", "--lookahead", 1.5,
                            "--format", "jsonl")

    def run_front_end(start_s, end_s, **last_tags):
        raw = f"ipc://raw{start_s}"
        sender = peers.socket(zmq.PUSH, bind=raw)
        front_end = peers.block(f"quadrature_demod carrier_hz=40k --in {raw} --out ipc://iq")
        for t_s in range(start_s, end_s):
            sender.send(tagged(seconds[t_s], t_s * 96000,
                               echobeat_stream=description(t_s * 96000, rate_hz=96e3),
                               **(last_tags if t_s == end_s - 1 else {})))
        return front_end

    first = run_front_end(0, 18)
    wait_until(lambda: any(beat["t_s"] > 14 for beat in result.events("beat")))
    first.signal(signal.SIGKILL)
    first.finish(-signal.SIGKILL)
    run_front_end(21, 40, echobeat_end=40.0).finish()

    (gap,) = [gap for gap in result.finish().events("gap") if gap["reason"] == "dropout"]
    assert 14 < gap["start_s"] <= 18 and 21 <= gap["end_s"] < 22
    after = [beat for beat in result.events("beat") if beat["t_s"] > gap["start_s"]]
    assert after[0]["t_s"] > gap["end_s"] and after[0]["interval_ms"] is None
    assert f1_score(times(result.events("beat")), times(truth["beats"]), 24, 39) == 1


def test_a_graph_with_too_many_streams_says_what_to_do():
    chain = "simulator scene=displacement duration_s=1" + " ; simulator. ! gaussian_bandpass" * 40
    for hard_limit, status in [(200, 0), (50, 1)]:
        run = echobeat("run", chain, status=status, preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_NOFILE, (50, hard_limit)))
        assert ("--fused" in run.stderr) == bool(status)


def test_a_slow_receiver_loses_nothing_and_the_sender_stays_small(peers):
    receiver = peers.socket(zmq.PULL, connect="ipc://raw", rcvhwm=1)
    sender = peers.block("simulator duration_s=60 rate_hz=400k --out ipc://raw out.tags=off")
    total = len(receiver.recv())
    time.sleep(0.5)
    assert sender.process.poll() is None
    held_mb = sender.peak_memory_mb()
    while total < 60 * 400_000 * 4 - 1_000_000:
        total += len(receiver.recv())
    while total < 60 * 400_000 * 4:
        time.sleep(0.02)  # the tail is what libzmq would lose
        total += len(receiver.recv())
    assert sender.finish().err == ""
    assert held_mb < 64 or "libasan" in subprocess.check_output(["ldd", ECHOBEAT], text=True)


def test_a_live_source_runs_on_and_keeps_its_start_for_a_late_receiver(peers):
    watcher = peers.socket(zmq.PULL, connect="ipc://watched")
    sender = peers.echobeat("run", "--fused", "simulator real_time=on "
                            "scene=displacement ! zmq_sink address=ipc://mm tags=off ; "
                            "simulator. ! zmq_sink address=ipc://watched tags=off")
    sent = b"".join(watcher.recv() for _ in range(5))
    late = peers.socket(zmq.PULL, connect="ipc://mm")
    assert b"".join(late.recv() for _ in range(5)) == sent
    sender.signal(signal.SIGINT)
    assert sender.finish().err == ""


def test_a_live_source_outruns_a_stuck_receiver(peers):
    peers.socket(zmq.PULL, connect="ipc://raw", rcvhwm=1)
    sender = peers.block("simulator real_time=on duration_s=0.3 rate_hz=20M --out ipc://raw")
    assert "misses some data" in sender.finish().err


def test_ctrl_c_flushes_every_thread_and_process(peers):
    result = peers.echobeat("run", f"zmq_source address=ipc://mm ! {DETECTOR} ! "
                            "result_sink format=json path=result.json ; "
                            "peak_picker. ! result_sink format=jsonl")
    sender = peers.echobeat("run", "simulator duration_s=1e6 rate_hz=96k ! quadrature_demod ! "
                            "phase_demod ! zmq_sink address=ipc://mm")
    wait_until(lambda: len(result.events("beat")) > 10)
    sender.signal(signal.SIGINT)
    sender.finish()
    result.finish()
    summary = json.load(open("result.json"))
    assert summary["duration_s"] - summary["beats"][-1]["t_s"] < 2


def test_ctrl_c_ends_a_wait_for_a_peer(peers):
    """Each takes two seconds to speak up, so they wait side by side."""
    waits = {"simulator --out ipc://a": "waiting for a receiver at ipc://a",
             "result_sink --in ipc://b": "waiting for a sender at ipc://b",
             "phase_demod --in ipc://c --out ipc://d": "waiting for a sender at ipc://c",
             "simulator --out ipc://e out.pattern=pub out.subscribers=1":
                 "waiting for a subscriber at ipc://e",
             "result_sink format=jsonl --in ipc://f": "the sender at ipc://f has gone"}
    for command in waits:
        peers.block(command)
    with peers.socket(zmq.PUSH, bind="ipc://f") as leaving:
        leaving.send_json({"type": "beat", "t_s": 1})
        wait_until(peers.processes[-1].events)
    for waiting, message in zip(peers.processes, waits.values()):
        wait_until(lambda: message in waiting.err)
        waiting.signal(signal.SIGINT)
    for waiting in peers.processes:
        waiting.finish()


@pytest.mark.parametrize("command, message", [
    ("nothing", "no block"),
    ("phase_demod --out ipc://b", "needs --in in=ENDPOINT"),
    ("phase_demod --in ipc://a", "needs --out"),
    ("zmq_sink address=ipc://a", "nothing is connected"),
    ("phase_demod --in iq=ipc://a --out ipc://b", "no such port"),
    ("simulator --in ipc://a --out ipc://b", "no input left"),
    ("simulator seed --out ipc://b", "not parameter=value"),
    ("simulator --rate 96k --out ipc://b", "--rate is for an --in"),
    ("simulator seed=-1 --out ipc://b", "seed"),
    ("result_sink --in udp://127.0.0.1:5", "not an address"),
])
def test_block_explains_bad_usage(command, message):
    assert message in echobeat("block", *command.split(), status=2).stderr


@pytest.fixture
def machines(peers):
    """Two network namespaces with a cable between. Each lasts as long as a process that sleeps."""
    tools = all(shutil.which(tool) for tool in ("unshare", "nsenter", "ip"))
    if not tools or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("needs iproute2 and the right to make network namespaces")
    pids = [peers.spawn("unshare", "--net", "sleep", 600).process.pid for _ in range(2)]
    ours = os.readlink("/proc/self/ns/net")
    wait_until(lambda: all(os.readlink(f"/proc/{pid}/ns/net") != ours for pid in pids))
    inside = [["nsenter", f"--net=/proc/{pid}/ns/net"] for pid in pids]
    cable = f"ip link add cable1 type veth peer name cable2 netns {pids[1]}"
    if subprocess.run(inside[0] + cable.split(), capture_output=True).returncode:
        pytest.skip("needs the right to make a veth pair")
    for n in (1, 2):
        for step in (f"ip address add 192.0.2.{n}/24 dev cable{n}", f"ip link set cable{n} up"):
            subprocess.run(inside[n - 1] + step.split(), check=True)
    return inside


@pytest.mark.parametrize("protected", [False, True])
def test_a_graph_split_over_two_network_namespaces(peers, machines, protected):
    simulate("echo.wav", "--duration", 20, "--rate", "96k")
    front, back = "file_source path=echo.wav ! quadrature_demod", f"phase_demod ! {DETECTOR}"
    whole = echobeat("run", f"{front} ! {back} ! result_sink format=jsonl").stdout
    keys = ["", ""]
    if protected:
        echobeat("keys", "sensor")
        echobeat("keys", "desk")
        keys = ["secret_key=sensor.key_secret peer_keys=desk.key",
                "secret_key=desk.key_secret peer_keys=sensor.key"]
    address = "address=tcp://192.0.2.1:5555"
    sensor = peers.spawn(*machines[0], ECHOBEAT, "run", f"{front} ! zmq_sink {address} {keys[0]}")
    desk = peers.spawn(*machines[1], ECHOBEAT, "run",
                       f"zmq_source {address} {keys[1]} ! {back} ! result_sink format=jsonl")
    assert desk.finish().out == whole
    for side in (sensor.finish(), desk):
        assert ("is not protected" in side.err) != protected
