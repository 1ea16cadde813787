"""Files long enough to be mapped, and files that change while they are read."""
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from support import ECHOBEAT

FRAMES = np.random.default_rng(0).integers(-2 ** 15, 2 ** 15, (3_000_000, 3), np.int16)
FLOATS = (FRAMES / 2 ** 15).astype("f4")


def play(source, scheduler="--fused"):
    """The samples come through a pipe, so the reader waits until the test takes them."""
    chain = f"file_source {source} ! file_sink path=- format=raw"
    return subprocess.Popen([ECHOBEAT, "run", *scheduler.split(), chain],
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)


@pytest.mark.parametrize("samples", [FRAMES, FLOATS], ids=["s16", "f32"])
@pytest.mark.parametrize("channels, columns", [("1,2,3", [0, 1, 2]), ("3", [2])])
def test_a_long_file_is_read_exactly(samples, channels, columns):
    wavfile.write("long.wav", 8000, samples)
    out, errors = play(f"path=long.wav channels={channels}").communicate(timeout=60)
    assert not errors
    assert out == FLOATS[:, columns].tobytes()


@pytest.mark.parametrize("scheduler", ["--fused", ""])
@pytest.mark.parametrize("name", ["long.wav", "long.f32", "long.csv"])
def test_a_file_that_shrinks_is_an_error(name, scheduler):
    if name == "long.wav":
        wavfile.write(name, 8000, FLOATS)
    elif name == "long.f32":
        FLOATS.tofile(name)
    else:
        Path(name).write_text("0.25\n0.5\n0.75\n" * 3_000_000)
    process = play(f"path={name} rate_hz=8000", scheduler)
    assert process.stdout.read(1)
    os.truncate(name, 1000)
    errors = process.communicate(timeout=60)[1].decode()
    assert process.returncode == 1
    assert "became shorter while it was being read" in errors


def test_a_file_that_grows_is_read_to_its_new_end():
    FLOATS.tofile("long.f32")
    process = play("path=long.f32 rate_hz=8000")
    first = process.stdout.read(1)
    with open("long.f32", "ab") as file:
        file.write(FLOATS[:1000].tobytes())
    assert first + process.communicate(timeout=60)[0] == Path("long.f32").read_bytes()
    assert process.returncode == 0
