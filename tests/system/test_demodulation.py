"""The front ends sonar and iq, and the choice of carrier, as a user meets them."""
import os

import numpy as np
import pytest
from scipy.io import wavfile

from support import analyze, echobeat, f1_score, simulate, times

RATE_HZ = 96000


def agreement(result, truth):
    return f1_score(times(result["beats"]), times(truth["beats"]), 2, truth["duration_s"] - 2)


def test_a_transmitter_on_another_clock_gives_the_same_beats():
    truth = simulate("echo.wav", "--duration", 30, "--rate", RATE_HZ,
                     "--set", "simulator.clock_ppm=25")
    result = analyze("echo.wav")
    assert result["clock_offset_ppm"] == pytest.approx(25, abs=0.5)
    assert result["carrier_hz"] == pytest.approx(40001, abs=0.02)
    assert agreement(result, truth) > 0.97


def test_an_empty_room_on_another_clock_has_no_heart():
    simulate("room.wav", "--duration", 20, "--rate", RATE_HZ, "--set", "simulator.clock_ppm=25",
             "--set", "simulator.present=off")
    assert analyze("room.wav")["beats"] == []


def test_plain_kernels_find_the_same_beats():
    simulate("echo.wav", "--duration", 15, "--rate", RATE_HZ)
    fast = times(analyze("echo.wav")["beats"])
    plain = times(analyze("echo.wav", env=os.environ | {"VOLK_GENERIC": "1"})["beats"])
    assert len(fast) > 10
    assert plain == pytest.approx(fast, abs=1e-3)


def test_an_sdr_capture_is_tuned_without_being_told():
    truth = simulate("radar.wav", "--duration", 20, "--scene", "iq", "--rate", 48000)
    iq = wavfile.read("radar.wav")[1].astype(float) @ [1, 1j]
    tone = np.exp(-2j * np.pi * 7000 / 48000 * np.arange(len(iq)))
    (iq / np.abs(iq).max() * tone + 2).astype(np.complex64).tofile("sdr.cf32")
    result = analyze("sdr.cf32", "--front-end", "iq", "--sample-type", "cf32", "--rate", 48000)
    assert result["tone_offset_hz"] == -7000
    assert agreement(result, truth) > 0.95


def test_a_recording_with_no_carrier_says_what_to_do():
    wavfile.write("quiet.wav", 48000, np.random.default_rng(0).normal(0, 0.01, 200_000))
    message = echobeat("analyze", "quiet.wav", status=1).stderr
    assert "no carrier" in message and "--carrier" in message


def test_a_wrong_carrier_is_not_taken_for_an_empty_room():
    turn = 2 * np.pi * np.arange(4 * 96000) / 96000
    hiss = np.random.default_rng(0).normal(0, 0.001, len(turn))
    wavfile.write("two.wav", 96000, 0.3 * np.sin(40000 * turn) + 0.01 * np.sin(25000 * turn) + hiss)
    warning = echobeat("analyze", "two.wav", "--carrier", "30k").stderr
    assert "no tone at 30000 Hz, but has one at 40000 Hz" in warning
    for carrier in "25k", "40k":
        assert echobeat("analyze", "two.wav", "--carrier", carrier).stderr == ""


def test_a_real_hand_in_front_of_20_khz(recordings):
    assert analyze(recordings / "files/hand-20khz.wav")["carrier_hz"] == 20000


def test_part_of_one_breath_gives_the_offset_wherever_it_starts():
    simulate("whole.wav", "--duration", 7, "--rate", "48k", "--carrier", "20k",
             "--set", "simulator.clock_ppm=50")
    rate_hz, samples = wavfile.read("whole.wav")
    for start in range(0, 4 * rate_hz, rate_hz // 4):
        wavfile.write("part.wav", rate_hz, samples[start:start + 3 * rate_hz + 4800])
        assert analyze("part.wav")["clock_offset_ppm"] == pytest.approx(50, abs=0.2)
