"""Peers that lose samples, start again, send nonsense or have the wrong keys."""
import json
import os
import socket
import struct
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import zmq
import zmq.auth

from peers import description, free_address, tagged, wait_until
from support import echobeat

pytest_plugins = ["peers"]

SAVE = "file_sink path=got.npy --in ipc://in"
BARE = " --rate 100 --sample-type f32"
SHORT = "simulator scene=displacement duration_s=1"


def test_lost_samples_become_nan_in_their_place(peers):
    receiver = peers.block(SAVE)
    sender = peers.socket(zmq.PUSH, bind="ipc://in")
    sender.send(tagged([1, 2], 0, echobeat_stream=description()))
    sender.send(tagged([6], 5))
    sender.send(tagged([7], 6, echobeat_end=0.07))
    assert "lost 0.030 s of signal at 0.020 s" in receiver.finish().err
    assert np.array_equal(np.load("got.npy").ravel(), [1, 2, *[np.nan] * 3, 6, 7], equal_nan=True)


@pytest.mark.parametrize("frame", [lambda x: np.float32(x).tobytes(), lambda x: tagged(x, 0)],
                         ids=["bare", "tagged"])
def test_a_sender_that_starts_again_leaves_a_gap_as_long_as_its_absence(peers, frame):
    out = peers.socket(zmq.PULL, connect="ipc://out")
    peers.echobeat("run", "zmq_source address=ipc://in rate_hz=100 sample_type=f32 ! "
                   "zmq_sink address=ipc://out tags=off")
    started_s, got = time.monotonic(), []
    for value in (1, 2):
        with zmq.Context() as context, context.socket(zmq.PUSH) as sender:
            sender.bind("ipc://in")
            sender.send(frame([value] * 10))
            while got.count(value) < 10:
                got += np.frombuffer(out.recv(), np.float32).tolist()
        time.sleep(0.3 * (value == 1))
    assert got[:10] == [1] * 10 and got[-10:] == [2] * 10 and np.isnan(got[10:-10]).all()
    assert 0.3 <= len(got[10:-10]) / 100 <= time.monotonic() - started_s + 0.01


def test_channels_are_chosen_by_name_and_an_idle_sender_ends_the_run(peers):
    receiver = peers.block(SAVE + " in.channels=Q,1 --idle-timeout 0.2")
    peers.socket(zmq.PUSH, bind="ipc://in").send(
        tagged(range(6), 0, echobeat_stream=description(channels=3, names="I\tx\tQ")))
    assert "silent for 0.2 s" in receiver.finish().err
    assert np.load("got.npy").tolist() == [[2, 0], [5, 3]]


BAD_MESSAGES = [
    ("", [bytes(8)], "Give --sample-type and --rate"),
    (BARE, [bytes(7)], "not a whole number of 4-byte frames"),
    (BARE + " --tags", [bytes(64)], "no valid tag header"),
    (BARE + " --tags", [struct.pack("<HBQQ", 0x5FF0, 1, 0, 2**60)], "no valid tag header"),
    (BARE + " in.tags=off", [tagged([1], 0)], "has tags"),
    ("", [tagged([], 0, echobeat_stream=description())[:-9]], "cut off"),
    ("", [tagged([1], 0, echobeat_stream=description(version=2))], "version 2"),
    ("", [tagged([1], 0, echobeat_stream=description(channels=10**9))], "channels"),
    (" --sample-type cf32", [tagged([1, 2], 0, echobeat_stream=description())], "otherwise"),
    (BARE, [b"beat", b"{}"], "event_receiver"),
    (BARE, [bytes(4)] * 3, "over two frames"),
    (BARE, [bytes(17 << 20)], "over 16 MB"),
]


def test_a_bad_message_or_the_wrong_pattern_gets_a_clear_error(peers):
    """Side by side, as some take a second to be sure."""
    peers.socket(zmq.PUB, bind="ipc://in")
    expected = {peers.block(SAVE): "--subscribe"}
    for n, (options, frames, message) in enumerate(BAD_MESSAGES):
        sender = peers.socket(zmq.PUSH, bind=f"ipc://in{n}")
        expected[peers.block(f"{SAVE}{n}{options}")] = message
        sender.send_multipart(frames)
    for receiver, message in expected.items():
        assert message in receiver.finish(1).err


def test_a_message_that_never_ends_is_not_hoarded(peers):
    with socket.create_server(("127.0.0.1", 0)) as server:
        receiver = peers.block(f"result_sink --in {server.getsockname()[1]}")
        with server.accept()[0] as sender, suppress(ConnectionError):
            ready = b"\x05READY\x0bSocket-Type\0\0\0\x04PUSH"
            sender.sendall(b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
                           + bytes([4, len(ready)]) + ready)
            for _ in range(40):  # frames of 1 MB, each promising another
                sender.sendall(struct.pack(">BQ", 3, 1 << 20) + bytes(1 << 20))
            assert "over 16 MB" in receiver.finish(1).err
    receiver.finish(1)


def test_what_came_before_a_bad_message_is_kept(peers):
    receiver = peers.block("result_sink format=jsonl --in ipc://in")
    sender = peers.socket(zmq.PUSH, bind="ipc://in")
    sender.send_json({"type": "beat", "t_s": 1.5})
    sender.send(b"\xff nonsense")
    assert "must be a JSON object" in receiver.finish(1).err
    assert receiver.events("beat")[0]["t_s"] == 1.5
    assert receiver.events()[1:] == [{"type": "end", "t_s": 1.5, "cut_short": True}]


@pytest.mark.parametrize("placement", [[], ["--fused"]], ids=["threaded", "fused"])
def test_a_fault_shows_in_every_result_and_process_downstream(peers, placement):
    peers.block("file_sink path=got.npy --in ipc://mm")
    events = peers.block("result_sink format=jsonl --in ipc://events")
    peers.echobeat("run", *placement, "zmq_source address=ipc://in name=in ! zmq_sink "
                   "address=ipc://mm ; in. ! peak_picker name=beats ! result_sink format=json "
                   "path=all.json ; beats. ! result_sink path=summary.txt ; beats. ! report_sink "
                   "path=page.html ; beats. ! event_publisher address=ipc://events pattern=push")
    sender = peers.socket(zmq.PUSH, bind="ipc://in")
    sender.send(tagged(range(300), 0, echobeat_stream=description()))
    sender.send(b"nonsense")
    for process in peers.processes:
        process.finish(1)
    assert "cut short" in events.err
    assert events.events()[-1] == {"type": "end", "t_s": 3, "cut_short": True}
    assert np.load("got.npy").ravel().tolist() == list(range(300))
    assert json.loads(Path("all.json").read_text())["cut_short"] is True
    assert "Cut short" in Path("summary.txt").read_text()
    assert "Cut short" in Path("page.html").read_text()


def test_binding_destroys_no_file_and_steals_no_address(peers):
    Path("precious").write_text("data")
    assert "would delete" in peers.block(SHORT + " --out ipc://precious").finish(1).err
    assert Path("precious").read_text() == "data"
    for address in ("ipc://taken", free_address()):
        peers.socket(zmq.PUSH, bind=address)
        assert "cannot bind" in peers.block(f"{SHORT} --out {address}").finish(1).err
    assert os.path.exists("taken")


def test_keys_are_private_and_never_overwritten():
    echobeat("keys", "desk")
    public, secret = zmq.auth.load_certificate("desk.key_secret")
    assert zmq.curve_public(secret) == public == zmq.auth.load_certificate("desk.key")[0]
    assert os.stat("desk.key_secret").st_mode & 0o077 == 0
    assert "exists" in echobeat("keys", "desk", status=1).stderr
    assert zmq.auth.load_certificate("desk.key_secret") == (public, secret)
    for keys, status, message in [("--secret-key desk.key_secret", 2, "needs both"),
                                  ("--secret-key desk.key --peer-keys desk.key", 1, "holds no")]:
        assert message in echobeat("block", *f"{SAVE} {keys}".split(), status=status).stderr


def test_only_a_listed_peer_gets_the_stream(peers):
    for name in ("sensor", "stranger"):
        echobeat("keys", name)
    zmq.auth.create_certificates(".", "desk")
    sender = peers.block(f"{SHORT} --out ipc://in --secret-key sensor.key_secret "
                         "--peer-keys sensor.key,desk.key")
    for keys in ("", " --secret-key stranger.key_secret --peer-keys sensor.key",
                 " --secret-key desk.key_secret --peer-keys stranger.key"):
        peers.block(SAVE + keys)
    for refused in peers.processes[1:]:
        assert "handshake" in refused.finish(1).err
    assert not os.path.exists("got.npy")
    wait_until(lambda: "turned a peer away" in sender.err)

    public, secret = zmq.auth.load_certificate("desk.key_secret")
    desk = peers.socket(zmq.PULL, connect="ipc://in", curve_publickey=public,
                        curve_secretkey=secret,
                        curve_serverkey=zmq.auth.load_certificate("sensor.key")[0])
    while b"echobeat_end" not in desk.recv():
        pass
    sender.finish()
