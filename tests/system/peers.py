"""Processes and sockets for the tests of ZeroMQ streams, and the wire format written by hand.

It is both imported and loaded as a plugin, for the `peers` fixture, hence: PYTEST_DONT_REWRITE
"""
import json
import socket
import struct
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import zmq

from support import ECHOBEAT

PATIENCE_S = 30


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


class Process:
    """A command in the background, with its output in files."""

    def __init__(self, command, name):
        self.files = Path(f"{name}.out"), Path(f"{name}.err")
        with self.files[0].open("w") as out, self.files[1].open("w") as err:
            self.process = subprocess.Popen([str(word) for word in command], stdout=out, stderr=err)

    @property
    def out(self):
        return self.files[0].read_text()

    @property
    def err(self):
        return self.files[1].read_text(errors="replace")

    def events(self, kind=None):
        found = [json.loads(line) for line in self.out.split("\n")[:-1]]
        return [event for event in found if kind in (None, event["type"])]

    def peak_memory_mb(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def signal(self, number):
        self.process.send_signal(number)

    def finish(self, status=0):
        assert self.process.wait(PATIENCE_S) == status, f"{self.process.returncode}: {self.err}"
        return self


class Peers:
    """Starts processes and opens sockets, and leaves none behind."""

    def __init__(self):
        self.processes, self.sockets = [], []
        self.context = zmq.Context()

    def close(self):
        for started in self.processes:
            started.process.kill()
            started.process.wait()
        self.context.destroy(linger=0)

    def spawn(self, *command):
        self.processes.append(Process(command, f"process{len(self.processes)}"))
        return self.processes[-1]

    def echobeat(self, *args):
        return self.spawn(ECHOBEAT, *args)

    def block(self, words):
        return self.echobeat("block", *words.split())

    def socket(self, kind, bind=None, connect=None, **options):
        opened = self.context.socket(kind)
        self.sockets.append(opened)
        opened.rcvtimeo = opened.sndtimeo = PATIENCE_S * 1000
        for name, value in options.items():
            setattr(opened, name, value)
        opened.bind(bind) if bind else opened.connect(connect)
        return opened


@pytest.fixture
def peers():
    started = Peers()
    yield started
    started.close()


def pmt(value):
    """Serialise as docs/streams.md says, with no help from GNU Radio or from our own code."""
    if isinstance(value, dict):
        return b"".join(b"\x09\x07" + pmt(k) + pmt(v) for k, v in value.items()) + b"\x06"
    if isinstance(value, str):
        return b"\x02" + struct.pack(">H", len(value)) + value.encode()
    if isinstance(value, int):
        return b"\x0d" + struct.pack(">q", value)
    return b"\x04" + struct.pack(">d", value)


def tagged(samples, offset, **tags):
    return (struct.pack("<HBQQ", 0x5FF0, 1, offset, len(tags))
            + b"".join(struct.pack("<Q", offset) + pmt(key) + pmt(value) + b"\x01"
                       for key, value in tags.items())
            + np.asarray(samples, np.float32).tobytes())


def description(frame=0, **changes):
    return dict(version=1, type="real", channels=1, rate_hz=100.0, frame=frame) | changes
