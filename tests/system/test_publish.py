"""--publish, and the consumers that docs/ gives."""
import json
import subprocess
import sys
import time

import pytest
import zmq

from peers import free_address
from support import ROOT, analyze, echobeat, simulate, times

pytest_plugins = ["peers"]

EXAMPLES = ROOT / "docs" / "examples"


def subscribe(peers, address, **options):
    subscriber = peers.socket(zmq.SUB, connect=address, **options)
    subscriber.subscribe("")
    return subscriber


def receive_all(subscriber):
    events = []
    while not events or events[-1]["type"] != "end":
        topic, body = subscriber.recv_multipart()
        events.append(json.loads(body))
        assert topic.decode() == events[-1]["type"]
    return events


def test_a_file_waits_for_its_subscriber_who_gets_what_jsonl_prints(peers):
    simulate("echo.wav", "--duration", 20, "--rate", "96k")
    address = free_address()
    run = peers.echobeat("analyze", "echo.wav", "--format", "jsonl", "--wait-for-subscriber",
                         "--publish", address.split(":")[-1])
    time.sleep(0.5)  # long enough to finish, if it did not wait
    events = receive_all(subscribe(peers, address))
    assert events == run.finish().events()
    assert {"beat", "breath", "rate", "end"} <= {event["type"] for event in events}


def test_publishing_with_keys(peers):
    simulate("echo.wav", "--duration", 10, "--rate", "96k")
    for name in ("sensor", "desk"):
        echobeat("keys", name)
    desk = peers.block("result_sink format=jsonl --in ipc://events --subscribe "
                       "--secret-key desk.key_secret --peer-keys sensor.key")
    beats = analyze("echo.wav", "--publish", "ipc://events", "--wait-for-subscriber",
                    "--secret-key", "sensor.key_secret", "--peer-keys", "desk.key")["beats"]
    assert len(beats) > 7
    assert times(desk.finish().events("beat")).tolist() == times(beats).tolist()


def test_nobody_need_listen():
    simulate("echo.wav", "--duration", 5)
    assert analyze("echo.wav", "--publish", "ipc://events") == analyze("echo.wav")


def test_a_slow_subscriber_to_a_recording_misses_nothing(peers):
    graph = ("simulator scene=displacement rate_hz=10 duration_s=6000 heart_rate_bpm=200 ; "
             "simulator.events ! ")
    subscriber = subscribe(peers, "ipc://events", rcvhwm=1)
    run = peers.echobeat("run", graph + "event_publisher address=ipc://events subscribers=1")
    subscriber.poll()
    time.sleep(0.5)
    events = receive_all(subscriber)
    run.finish()
    assert len(events) == echobeat("run", graph + "result_sink format=jsonl").stdout.count("\n")


def test_live_events_carry_the_wall_clock(peers):
    subscriber = subscribe(peers, "ipc://events")
    before_s = time.time()
    peers.echobeat("run", "simulator scene=displacement real_time=on duration_s=0.6 "
                   "heart_rate_bpm=200 ; simulator.events ! "
                   "event_publisher address=ipc://events subscribers=1")
    events = receive_all(subscriber)
    assert len(events) > 1
    assert all(before_s < event["unix_time_s"] - event["t_s"] < time.time() for event in events)


@pytest.mark.parametrize("language", ["python", "c"])
def test_the_example_consumers(peers, language):
    simulate("echo.wav", "--duration", 10, "--rate", "96k")
    if language == "c":
        subprocess.run(["cc", "-Wall", "-Werror", EXAMPLES / "subscribe.c", "-lzmq", "-o",
                        "subscribe"], check=True)
    command = ["./subscribe"] if language == "c" else [sys.executable, EXAMPLES / "subscribe.py"]
    consumer = peers.spawn(*command, "ipc://events")
    beats = analyze("echo.wav", "--publish", "ipc://events", "--wait-for-subscriber")["beats"]
    heard = [json.loads(line)["t_s"] if language == "c" else float(line.split()[0])
             for line in consumer.finish().out.splitlines()]
    assert len(heard) > 7 and heard == [beat["t_s"] for beat in beats]


def test_waiting_needs_publish():
    assert "needs --publish" in echobeat("analyze", "x.wav", "--wait-for-subscriber",
                                         status=2).stderr
