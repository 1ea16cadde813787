"""`listen` and `doctor`, through the real PortAudio and a PulseAudio server of the tests' own.

Sound takes real time, so every session starts at once and each test waits for its own. A busy
machine may add gaps anywhere, so the checks are on what lies between them. None is on how long
something took: tests/bench/live.py measures that.
"""
import json
import re
import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from scipy.io import wavfile

from live_support import (assert_no_beat_in_or_across, gaps, of_type, read_events, side_by_side,
                          true_intervals_found, unbroken_runs)
from sound_server import SoundServer, wait_until
from support import ECHOBEAT, ROOT, analyze, echobeat, simulate, times

pytestmark = pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")

PATIENT = ["--latency", "0.5"]
LAPTOP = ["--carrier", "20k"]
LONGEST_S = 70
STALL_S = 4
LISTEN = ["listen", *PATIENT, "--duration", LONGEST_S, "--format", "jsonl"]

session, outcome = side_by_side()


def person(path, *options):
    """Intervals vary enough to tell one stretch of beats from another."""
    return simulate(path, "--duration", LONGEST_S + 10, "--set", "simulator.variability_percent=8",
                    *options)


def listen(server, *options, **checks):
    return echobeat("listen", *PATIENT, *options, env=server.environment("out", "air"), **checks)


def hear_beats(server, *args):
    """The events of a run that is stopped after 22 s, or later if gaps have left few intervals."""
    process = server.start([ECHOBEAT, *map(str, args)], env=server.environment("out", "air"),
                           stdout=subprocess.PIPE, text=True)
    events = []
    for event in map(json.loads, process.stdout):
        events.append(event)
        late_beat = event["type"] == "beat" and event["t_s"] > 22
        if late_beat and sum(map(len, unbroken_runs(events))) >= 15:
            process.send_signal(signal.SIGINT)
            break
    events += map(json.loads, process.stdout)
    assert process.wait() == 0
    return events


def start_recording(server, path, *options, **more):
    """Returns `listen` once it has recorded a second or so."""
    process = server.start([ECHOBEAT, "listen", *LAPTOP, "--record", path, *options],
                           env=server.environment("air", "air"), stdout=subprocess.PIPE,
                           stderr=subprocess.PIPE, text=True, **more)
    wait_until(lambda: process.poll() is not None or path.exists() and path.stat().st_size > 200e3,
               "a recording")
    assert process.poll() is None, process.stderr.read()
    return process


def await_more(path, seconds, rate, process):
    """Until a file of floats has grown by that much signal, or its writer has ended."""
    size = path.stat().st_size + seconds * rate * 4
    wait_until(lambda: process.poll() is not None or path.stat().st_size > size, "more signal")


def assert_beats(events, truth):
    right, wrong = true_intervals_found(events, truth)
    assert right >= 10 and wrong <= 1, f"{right} right, {wrong} wrong: {events}"


@session
def echo(folder):
    truth = person(folder / "echo.wav", "--rate", "192k")
    with SoundServer(out=192000, air=192000) as server:
        server.play("air", folder / "echo.wav")
        recorder = server.record("out", 192000, folder / "sent.f32")
        started_s = time.time()
        events = hear_beats(server, *LISTEN, "--record", folder / "live.wav")
        ended_s = time.time()
        await_more(folder / "sent.f32", 1, 192000, recorder)
        recorder.terminate()
        recorder.wait()
    return folder, events, truth, (started_s, ended_s)


def test_an_echo_played_into_the_input_gives_its_beats(outcome):
    _, events, truth, (started_s, ended_s) = outcome(echo)
    assert_beats(events, truth)
    for beat in of_type(events, "beat"):
        assert started_s < beat["unix_time_s"] - beat["t_s"] < ended_s


def test_the_tone_leaves_at_its_frequency_and_fades_in_and_out(outcome):
    sent = np.fromfile(outcome(echo)[0] / "sent.f32", "<f4")
    sounding = np.flatnonzero(sent)
    sent = sent[sounding[0]:sounding[-1]]
    seconds = sent[:len(sent) // 192000 * 192000].reshape(-1, 192000)
    assert np.median(np.abs(np.fft.rfft(seconds)).argmax(1)) == 40000
    assert np.abs(sent).max() == pytest.approx(0.1, rel=0.01)
    assert np.abs(sent[:4000]).max() < 0.005 and np.abs(sent[-4000:]).max() < 0.005


@session
def odd_tone(folder):
    """At a round frequency, samples that are sent twice would fit in unseen."""
    with SoundServer(out=96000, air=96000) as server:
        server.record("out", 96000, folder / "sent.f32")
        listen(server, "--rate", "96k", "--carrier", 40001, "--duration", 20)
    return np.fromfile(folder / "sent.f32", "<f4")


def test_the_tone_is_broken_by_nothing_but_silence(outcome):
    sent = outcome(odd_tone)
    before, now, after = sent[:-2], sent[1:-1], sent[2:]
    sounding = (before != 0) & (now != 0) & (after != 0)
    off_the_sine = before + after - 2 * np.cos(2 * np.pi * 40001 / 96000) * now
    assert sounding.sum() > 5 * 96000 and np.abs(off_the_sine[sounding]).max() < 1e-3


def test_the_recording_replays_to_the_same_beats(outcome):
    folder, events, _, _ = outcome(echo)
    again = analyze(folder / "live.wav", "--lookahead", 1.5)
    assert again["duration_s"] == events[-1]["t_s"]
    assert list(times(again["beats"])) == list(times(of_type(events, "beat")))


def outside_oscillator(folder, scene, options):
    truth = person(folder / "echo.wav", "--rate", "96k", *scene)
    with SoundServer(out=48000, air=96000) as server:
        server.play("air", folder / "echo.wav")
        server.record("out", 48000, folder / "sent.f32")
        events = hear_beats(server, *LISTEN, "--rate", "96k", "--no-transmit", *options)
    return events, truth, np.fromfile(folder / "sent.f32", "<f4")


@session
def two_clocks(folder):
    return outside_oscillator(folder, ["--set", "simulator.clock_ppm=25"], [])


@session
def reference(folder):
    scene = ["--set", "simulator.clock_ppm=-300", "--set", "simulator.reference=on"]
    return outside_oscillator(folder, scene, ["--reference-channel", 2])


def test_a_clock_offset_is_tracked_out(outcome):
    events, truth, _ = outcome(two_clocks)
    offsets = [each for each in of_type(events, "measure") if each["name"] == "clock_offset_ppm"]
    assert offsets[-1]["value"] == pytest.approx(25, abs=0.5)
    assert_beats(events, truth)


def test_a_reference_channel_serves_and_nothing_is_sent(outcome):
    events, truth, sent = outcome(reference)
    assert_beats(events, truth)
    assert len(sent) > 48000 and not sent.any()


@session
def slip(folder):
    """Every 16 s a sample is missing from what is played, which no driver can know."""
    truth = person(folder / "whole.wav", "--rate", "48k", *LAPTOP)
    rate, samples = wavfile.read(folder / "whole.wav")
    wavfile.write(folder / "echo.wav", rate, np.delete(samples, np.s_[16 * rate::16 * rate]))
    with SoundServer(out=48000, air=48000) as server:
        server.play("air", folder / "echo.wav")
        return hear_beats(server, *LISTEN, *LAPTOP), truth


def test_an_unflagged_phase_jump_is_a_gap(outcome):
    events, truth = outcome(slip)
    dropouts = gaps(events, "dropout")
    assert dropouts
    for gap in dropouts:
        assert_no_beat_in_or_across(events, gap)
    assert_beats(events, truth)


@session
def overrun(folder):
    with SoundServer(air=48000) as server:
        process = start_recording(server, folder / "live.wav", "--format", "jsonl")
        process.send_signal(signal.SIGSTOP)
        time.sleep(STALL_S)
        process.send_signal(signal.SIGCONT)
        await_more(folder / "live.wav", STALL_S + 4, 48000, process)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    return process.returncode, read_events(output), errors


def test_an_overrun_is_a_gap_as_long_as_the_stall(outcome):
    status, events, errors = outcome(overrun)
    assert status == 0 and "--latency" in errors
    assert sum(end_s - start_s for start_s, end_s in gaps(events, "dropout")) > STALL_S - 1
    assert not of_type(events, "beat")


@session
def passing_error(folder):
    """The server is back by the time that `listen` finds its stream dead."""
    with SoundServer(air=48000) as server:
        process = start_recording(server, folder / "live.wav", "--format", "jsonl")
        process.send_signal(signal.SIGSTOP)
        server.stop()
        server.launch()
        process.send_signal(signal.SIGCONT)
        await_more(folder / "live.wav", 12, 48000, process)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    return process.returncode, read_events(output), errors, folder


def test_a_stream_that_ends_on_a_passing_error_is_opened_again(outcome):
    status, events, errors, folder = outcome(passing_error)
    assert status == 0 and gaps(events, "dropout"), errors
    samples = wavfile.read(folder / "live.wav")[1]
    assert np.nanmax(samples[-6 * 48000:]) == pytest.approx(0.1, rel=0.05), "the tone is back"


@session
def louder(folder):
    with SoundServer(air=48000) as server:
        control = f"ipc://{server.folder}/control"
        process = start_recording(server, folder / "live.wav", "--control", control)
        echobeat("set", control, "source.level=0.3")
        await_more(folder / "live.wav", 8, 48000, process)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    return wavfile.read(folder / "live.wav")[1]


def test_the_level_changes_while_it_runs(outcome):
    assert np.nanmax(outcome(louder)) == pytest.approx(0.3, rel=0.05)


@session
def vanishing(folder):
    with SoundServer(air=48000) as server:
        process = start_recording(server, folder / "live.wav", "--format", "json")
        server.stop()
        output, errors = process.communicate(timeout=60)
    return process.returncode, output, errors, folder


def test_a_vanished_device_keeps_the_results_and_fails(outcome):
    status, output, errors, folder = outcome(vanishing)
    assert status == 1 and "vanished" in errors
    rate, samples = wavfile.read(folder / "live.wav")
    assert len(samples) / rate == pytest.approx(json.loads(output)["duration_s"]) and len(samples)


def recorded_s(path):
    info = json.loads(echobeat("info", path, "--format", "json").stdout)
    return info["samples"] / info["rate_hz"]


@session
def killed(folder):
    with SoundServer(air=48000) as server:
        process = start_recording(server, folder / "live.wav", "--format", "jsonl")
        wait_until(lambda: (folder / "live.wav").stat().st_size > 5 * 48000 * 4, "five seconds")
        process.kill()
        process.communicate()
    return folder


def test_a_recording_survives_sigkill(outcome):
    path = outcome(killed) / "live.wav"
    assert recorded_s(path) > 4.9
    assert len(wavfile.read(path)[1]) > 4 * 48000, "other programs can read it too"


@session
def full_disk(folder):
    with SoundServer(air=48000) as server:
        process = start_recording(server, folder / "live.wav", "--duration", "12",
                                  "--format", "json")
        size = (folder / "live.wav").stat().st_size + 3 * 48000 * 4 + 1
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, size))
        output, errors = process.communicate(timeout=60)
    return process.returncode, output, errors, folder, size


def test_a_recording_and_the_results_survive_a_full_disk(outcome):
    status, output, errors, folder, size = outcome(full_disk)
    assert status == 1 and "live.wav" in errors
    assert json.loads(output)["duration_s"] == 12
    assert recorded_s(folder / "live.wav") > size / (48000 * 4) - 1


@session
def unheard(_):
    with SoundServer(out=48000, air=48000) as server:
        return listen(server, *LAPTOP, "--duration", 6).stderr


def test_a_tone_that_is_not_heard_is_not_taken_for_an_empty_room(outcome):
    assert "no tone is heard at 20000 Hz" in outcome(unheard)
    assert "no tone" not in outcome(overrun)[2]


@session
def coded(folder):
    with SoundServer(air=96000) as server:
        echobeat("listen", *PATIENT, "--front-end", "coded", "--rate", "96k", "--duration", 5,
                 "--record", folder / "live.wav", env=server.environment("air", "air"))
    return folder


def test_the_coded_front_end_sends_its_m_sequence(outcome):
    echobeat("run", "coded_source level=0.1 duration_s=0.05 ! file_sink path=code.f32")
    code = np.fft.rfft(np.fromfile("code.f32", "<f4"))
    periods = wavfile.read(outcome(coded) / "live.wav")[1].reshape(-1, 4800)
    likeness = np.fft.irfft(np.fft.rfft(periods) * code.conj()) / np.fft.irfft(abs(code) ** 2)[0]
    assert np.nanmedian(likeness.max(1)) == pytest.approx(1, abs=0.01)


@session
def flowgraph(folder):
    truth = person(folder / "echo.wav", "--rate", "48k", *LAPTOP)
    settings = ["carrier_hz=20000", f"source.duration_s={LONGEST_S}", "source.latency_s=0.5",
                "terminal_sink.path=/dev/null", "result_sink.format=jsonl"]
    with SoundServer(out=48000, air=48000) as server:
        server.play("air", folder / "echo.wav")
        return hear_beats(server, "run", ROOT / "flowgraphs/sound_card.grc",
                          *(f"--set={setting}" for setting in settings)), truth


def test_the_sound_card_flowgraph_finds_the_beats(outcome):
    assert_beats(*outcome(flowgraph))


def doctor(rate, hear, status):
    with SoundServer(loop=rate, mute=48000) as server:
        return echobeat("doctor", "--latency", 1, env=server.environment("loop", hear),
                        status=status).stdout


@session
def fast_loop(_):
    return doctor(192000, "loop", 0)


@session
def slow_loop(_):
    return doctor(48000, "loop", 1)


@session
def silence(_):
    return doctor(48000, "mute", 1)


@session
def stalled_loop(_):
    with SoundServer(loop=48000) as server:
        process = server.start([ECHOBEAT, "doctor", *PATIENT, *LAPTOP], stdout=subprocess.PIPE,
                               env=server.environment("loop", "loop"), text=True)
        assert "Sending" in process.stdout.readline()
        process.send_signal(signal.SIGSTOP)
        time.sleep(2)
        process.send_signal(signal.SIGCONT)
        return process.communicate(timeout=60)[0]


@pytest.mark.parametrize("which, words", [
    (fast_loop, "ok Carrier Heard at -21 dB"), (fast_loop, "Offset 0.0 ppm"),
    (slow_loop, "FAULT Bandwidth"), (slow_loop, "resampling to 44.1 or 48 kHz"),
    (stalled_loop, "poor Dropouts"), (stalled_loop, "listen` can work"),
    (silence, "FAULT Carrier The input is silent")])
def test_doctor_names_what_it_finds(outcome, which, words):
    assert words in " ".join(outcome(which).split())


@session
def screen(folder):
    """What tmux shows when locked, after the window has shrunk, and after Ctrl-C."""
    simulate(folder / "echo.wav", "--duration", LONGEST_S, "--rate", "48k", *LAPTOP)
    with SoundServer(out=48000, air=48000) as server:
        env = dict(server.environment("out", "air"), LC_ALL="C.UTF-8", SHELL="/bin/sh")
        env.pop("TMUX", None)

        def tmux(*words):
            return subprocess.run(["tmux", "-f", "/dev/null", "-S", server.folder / "tmux", *words],
                                  env=env, capture_output=True, encoding="utf-8").stdout

        def view(condition):
            views = []
            wait_until(lambda: views.append(tmux("capture-pane", "-p")) or condition(views[-1]),
                       "the screen", LONGEST_S, every_s=0.3)
            return views[-1]

        server.play("air", folder / "echo.wav")
        try:
            tmux("new-session", "-d", "-x", "100", "-y", "30", "sh", "-c",
                 'trap : INT; "$@"; read _', "sh", ECHOBEAT, "listen", *PATIENT, *LAPTOP)
            locked = view(lambda text: re.search(r"\d bpm .*\d /min +locked", text))
            tmux("resize-window", "-x", "40", "-y", "8")
            small = view(lambda text: "Heart" not in text and "bpm" in text and "Echo" in text)
            tmux("resize-window", "-x", "100", "-y", "40")
            tmux("send-keys", "C-c")
            return locked, small, view(lambda text: "Duration" in text)
        finally:
            tmux("kill-server")


def test_the_panel_follows_the_terminal_and_ends_in_a_summary(outcome):
    locked, small, ended = outcome(screen)
    words = locked.split()
    assert 58 <= int(words[words.index("Heart") + 1]) <= 74
    assert 10 <= int(words[words.index("Breathing") + 1]) <= 18
    assert locked.count("▲") >= 2 and sum("\u2800" < sign <= "\u28ff" for sign in locked) > 90
    assert small.count("bpm") == 1 and small.count("Echo") == 1
    assert ended.rindex("Echo") < ended.index("Duration") and "Heart rate" in ended


@pytest.fixture(scope="module")
def idle_server():
    with SoundServer(out=48000, air=48000) as server:
        yield server


def test_devices_are_listed_and_chosen_by_name_or_number(idle_server):
    rows = [row.split() for row in listen(idle_server, "--list-devices").stdout.splitlines()[1:]]
    numbers = {row[5]: row[0] for row in rows}
    assert set(numbers) == {"default", "usb_card", "spare_card"}
    for name in (numbers["usb_card"], "USB"):
        run = listen(idle_server, "--input-device", name, "--channels", 40, status=1)
        assert "'usb_card' has no input 40" in run.stderr


@pytest.mark.parametrize("options, status, words", [
    (["--input-device", "absent"], 1, "--list-devices"),
    (["--output-device", "99"], 1, "no output device '99'"),
    (["--input-device", "card"], 2, "several input devices"),
    (["--rate", "48k"], 2, "needs a sample rate of 86957 Hz"),
    (["--carrier", "200k"], 1, "reaches only 384000 Hz"),
    (["--channels", "1,1"], 2, "--channels"),
    (["--level", "2"], 2, "--level"),
    (["--transmit"], 2, "--sdr"),
    (["--record", "kept.wav"], 1, "--overwrite"),
])
def test_refusals_name_the_cause_and_nothing_else(idle_server, tmp_path, options, status, words):
    (tmp_path / "kept.wav").write_text("precious")
    run = listen(idle_server, *options, status=status)
    assert words in run.stderr and run.stderr.count("\n") == 1
    assert (tmp_path / "kept.wav").read_text() == "precious"
