"""Which card and which of its inputs are used, behind real sound servers and among busy cards."""
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from sound_server import PipeWire, SoundServer, wait_until
from support import BUILD, ECHOBEAT, echobeat

LAYOUTS = {
    "mono": "mono",
    "swapped": "front-right,front-left",
    "two_one": "front-left,front-right,lfe",
    "quad": "front-left,front-right,rear-left,rear-right",
    "five_one": "front-left,front-right,front-center,lfe,rear-left,rear-right",
    "pro": "aux0,aux1,aux2,aux3",
}
WAYS = ["pulseaudio", "pipewire", "pipewire-pulse"]
# The card, the inputs that are asked for, and the words of a refusal by way.
CASES = [
    ("mono", "1", {}), ("mono", "1,2", dict.fromkeys(WAYS, "has no input 2, only 1")),
    ("swapped", "1,2", {}), ("swapped", "3", dict.fromkeys(WAYS, "has no input 3, only 2")),
    ("two_one", "3,1", {}), ("quad", "1", {}), ("five_one", "1,2,3,4,5,6", {}),
    ("pro", "2,1", {}), ("pro", "1,4", dict.fromkeys(WAYS[1:], "would mix or drop")),
]
PLAYED_HZ, RECORDED_HZ = 8000, 48000
STEP_HZ = 400  # input N carries a tone of N times this


def add_card(server, name, folder):
    """A null sink of that layout, whose monitor has the tones for as long as the server lives."""
    count = LAYOUTS[name].count(",") + 1
    server.pactl("load-module", "module-null-sink", f"sink_name={name}", f"channels={count}",
                 f"channel_map={LAYOUTS[name]}", "rate=48000", "norewinds=1",
                 f"sink_properties=device.description={name}")
    turns = np.outer(np.arange(PLAYED_HZ), np.arange(1, count + 1)) * STEP_HZ / PLAYED_HZ
    (0.1 * np.sin(2 * np.pi * turns)).astype("<f4").tofile(folder / name)
    tones = server.start(["sh", "-c", 'while cat "$0"; do :; done', folder / name],
                         stdout=subprocess.PIPE)
    server.start(["pacat", "--raw", f"--device={name}", f"--channels={count}", "--format=float32le",
                  f"--channel-map={LAYOUTS[name]}", f"--rate={PLAYED_HZ}", "--latency-msec=1000"],
                 stdin=tones.stdout, env=server.base)
    tones.stdout.close()


def tone_levels(path, channels):
    """By channel and input, in the loudest 10 ms, since a busy machine may leave gaps."""
    frames = RECORDED_HZ // 100
    blocks = np.nan_to_num(np.fromfile(path, "<f4").reshape(-1, frames, channels))
    levels = 2 / frames * np.abs(np.fft.rfft(blocks, axis=1))[:, STEP_HZ // 100 * np.arange(1, 9)]
    return levels[levels.max(1).min(1).argmax()].T


def record(server, device, card, inputs, path):
    """Again if nothing was heard, as when the player is late or the machine stalls."""
    chain = (f"audio_source input_device={device} waveform=none channels={inputs} duration_s=0.5 ! "
             f"file_sink path={path} overwrite=on")
    for _ in range(5):
        run = subprocess.run([ECHOBEAT, "run", chain], env=server.environment(card, card),
                             capture_output=True, text=True, timeout=120)
        levels = None if run.returncode else tone_levels(path, inputs.count(",") + 1)
        if levels is None or levels.max() > 0.05:
            break
    return run, levels


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with SoundServer() as pulseaudio, PipeWire() as pipewire, ThreadPoolExecutor(4) as pool:
        for server in (pulseaudio, pipewire):
            for name in LAYOUTS:
                add_card(server, name, tmp_path_factory.mktemp(name))
            wait_until(lambda: server.pactl("list", "short", "sink-inputs").count("\n")
                       == len(LAYOUTS), "the players")
        routes = zip(WAYS, [pulseaudio, pipewire, pipewire], ["default", "default", "pulse"])
        yield {(way, card, inputs): pool.submit(record, server, device, card, inputs,
                                                folder / f"{way}_{number}.f32")
               for way, server, device in routes for number, (card, inputs, _) in enumerate(CASES)}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("card, inputs, refusals", CASES, ids=[" ".join(c[:2]) for c in CASES])
def test_each_channel_is_the_input_that_was_asked_for(recordings, way, card, inputs, refusals):
    run, levels = recordings[way, card, inputs].result()
    assert card in run.stderr, "the card behind the server is named"
    if way in refusals:
        assert run.returncode == 1 and refusals[way] in run.stderr
    else:
        assert run.returncode == 0, run.stderr
        asked = np.eye(8)[[int(number) - 1 for number in inputs.split(",")]]
        np.testing.assert_allclose(levels, 0.1 * asked, atol=0.01)


def test_a_server_that_cannot_be_asked_gives_no_second_input():
    with PipeWire() as server:
        add_card(server, "quad", Path.cwd())
        run = echobeat("listen", "--no-transmit", "--channels", "1,2", status=1,
                       env=dict(server.environment("quad", "quad"), PULSE_SERVER="unix:absent"))
    assert "does not say how it mixes" in run.stderr


@pytest.fixture(scope="module")
def server():
    with SoundServer(air=48000) as running:
        yield running


def listen(server, *options, busy="", status=0):
    env = dict(server.environment("air", "air"), BUSY=busy,
               LD_PRELOAD=str(BUILD / "tests/libstand_in_cards.so"))
    return echobeat("listen", "--carrier", "20k", "--duration", 0.01, *options, env=env,
                    status=status)


@pytest.mark.parametrize("options, busy, heard, sent", [
    ([], "", "default: Monitor of Null Output", "default: Null Output"),
    (["--input-device", "0"], "hw:0,0< hw:0,0>", "Scarlett 2i2 USB: Audio (hw:1,0)",
     "Scarlett 2i2 USB: Audio (hw:1,0)"),
    (["--input-device", "split"], "", "Split: Audio (hw:2,0)", "Split: Audio (hw:2,1)"),
    (["--input-device", "ultramic", "--output-device", "onboard"], "",
     "Ultramic USB: Audio (hw:3,0)", "Onboard: Audio (hw:0,0)")])
def test_the_devices_in_use_are_named(server, options, busy, heard, sent):
    said = listen(server, *options, busy=busy).stderr
    assert f"recording from '{heard}' and sending from '{sent}'" in said


@pytest.mark.parametrize("name, busy, status, words", [
    ("scarlett", "hw:1,0< hw:1,0>", 1, "the input of 'Scarlett 2i2 USB: Audio (hw:1,0)' is busy"),
    ("Scarlett: - (hw:1,0)", "hw:1,0<", 1, "(hw:1,0)' is busy"),
    ("scarlett", "hw:1,0>", 1, "the output of 'Scarlett 2i2 USB: Audio (hw:1,0)' is busy"),
    ("2i2 USB", "hw:1,0< hw:0,0<", 1, "(hw:1,0)' is busy"),
    ("USB: Audio", "hw:1,0<", 2, "(hw:1,0)', which is busy"),
    ("ultramic", "", 1, "has no output")])
def test_no_other_card_is_taken_for_one_that_cannot_serve(server, name, busy, status, words):
    assert words in listen(server, "--input-device", name, busy=busy, status=status).stderr


def test_the_list_shows_busy_cards(server):
    rows = listen(server, "--list-devices", busy="hw:1,0< hw:1,0>").stdout.splitlines()
    assert [row.split()[0] for row in rows if "Scarlett" in row] == ["busy", "busy"]
