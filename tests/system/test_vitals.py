"""Breathing and XOR unfolding, through the command."""
import numpy as np
import pytest

from support import analyze, f1_score, simulate, times


def test_a_hold_is_an_apnea_and_movement_breaks_the_intervals(tmp_path):
    path = tmp_path / "radar.csv"
    truth = simulate(path, "--scene", "iq", "--duration", 80, "--set", "simulator.apnea_s=15",
                     "--set", "simulator.motion_start_s=55", "--set", "simulator.motion_s=3")
    result = analyze(path, "--front-end", "iq")
    assert result["apneas"] == [pytest.approx(truth["apneas"][0], abs=1.5)]
    assert result["breath_rate_bpm"] == pytest.approx(truth["breath_rate_bpm"], abs=0.6)
    assert next(b for b in result["breaths"] if b["t_s"] > 57)["interval_ms"] is None


@pytest.mark.parametrize("sign", [1, -1])
def test_the_pulse_tells_the_sign_when_deep_breaths_do_not(sign):
    t_s = np.arange(0, 39, 0.01)
    breath = np.sin(np.pi * np.interp(t_s % 3, [0, 1.95, 3], [0, 0.5, 1])) ** 2
    pulse = np.interp(t_s % 0.87, [0, 0.1, 0.87], [0, 0.3, 0])
    noise = np.random.default_rng(0).normal(0, 0.005, len(t_s))
    np.save("skin.npy", sign * (10 * breath + pulse + noise))
    result = analyze("skin.npy", "--front-end", "displacement", "--rate", 100)
    assert times(result["breaths"]) == pytest.approx(np.arange(1.95, 39, 3), abs=0.3)


def test_deep_breaths_do_not_flip_the_pulse_of_xor_gates(tmp_path):
    path = tmp_path / "volts.csv"
    truth = simulate(path, "--scene", "xor", "--set", "simulator.breath_mm=6")
    result = analyze(path, "--front-end", "xor")
    assert f1_score(times(result["beats"]), times(truth["beats"]), 2, 58) > 0.99
    assert result["breath_rate_bpm"] == pytest.approx(truth["breath_rate_bpm"], abs=0.3)


def test_sampled_tones_reach_the_same_gates(tmp_path):
    t_s = np.arange(20 * 96000) / 96000
    skin_mm = 2 * np.sin(np.pi * t_s / 4) ** 4 + 0.3 * np.sin(np.pi * t_s / 0.8) ** 12
    echo = 4 * np.pi * skin_mm / (343 / 40)
    phases = np.stack([echo, echo + 0.8, echo + 1.9, 0 * echo], 1) + 2e3 * np.pi * 40 * t_s[:, None]
    path = tmp_path / "tones.npy"
    np.save(path, (0.3 * np.cos(phases)).astype("f4"))
    result = analyze(path, "--front-end", "xor", "--rate", "96k", "--reference-channel", 4)
    assert result["heart_rate_bpm"] == pytest.approx(75, abs=0.2)
    assert times(result["breaths"]) == pytest.approx([2, 6, 10, 14, 18], abs=0.25)


def test_breathing_in_a_real_radar_recording(shared):
    result = analyze(shared / "data/files/scope-iq.csv", "--front-end", "iq",
                     "--channels", "CH3,CH4")
    assert result["breath_rate_bpm"] == pytest.approx(24, abs=1.5)
    assert result["apneas"] == []
