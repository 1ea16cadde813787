"""The four other published systems, through the command and the code that makes their tables."""
import json
import subprocess
import sys

import numpy as np
import pytest

from support import ECHOBEAT, ROOT, analyze, echobeat, f1_score, simulate, times

sys.path.insert(0, str(ROOT / "tests" / "bench"))
from paper_tables import hoshiba, matsunaga, obeid, shahshahani  # noqa: E402


def test_compression_gains_24_db():
    assert hoshiba.compression_gain_db() == pytest.approx(24, abs=1)


def test_two_people_are_told_apart_by_range():
    truths = hoshiba.two_people(seconds=24)
    found = analyze("both.wav", "--front-end", "coded", "--method", "tukey")
    ranges = sorted((found["range_m"], found["other_range_m"]))
    assert ranges == pytest.approx([0.5, 1.1], abs=0.01)
    for range_m, truth in zip(ranges, truths):
        result = analyze("both.wav", "--front-end", "coded", "--range", range_m)
        assert f1_score(times(result["beats"]), times(truth["beats"]), 2, 22) >= 0.95


def test_a_laptop_carrier_works_with_or_without_a_reference():
    simulate("a.wav", "--scene", "coded", "--rate", "48k", "--carrier", "20k", "--duration", 10,
             "--set", "simulator.reference=on", "--set", "simulator.distance_m=0.7")
    for how in (["--reference-channel", 2], ["--channels", 1, "--carrier", "20k"]):
        result = analyze("a.wav", "--front-end", "coded", *how)
        assert result["range_m"] == pytest.approx(0.7, abs=0.01)
        assert result["carrier_hz"] == pytest.approx(20000, abs=40)
        assert "other_range_m" not in result


def test_an_empty_room_has_no_range_and_no_beats():
    simulate("a.wav", "--scene", "coded", "--duration", 12, "--set", "simulator.present=off")
    result = analyze("a.wav", "--front-end", "coded")
    assert result["range_m"] is None and not result["beats"]


def test_a_real_chest_is_ranged_and_breathes_twice(recordings):
    result = analyze(recordings / "files/chirp-breathing.wav", "--front-end", "coded",
                     "--period", 0.05, "--reference-channel", 2)
    assert result["range_m"] == pytest.approx(0.41, abs=0.02)
    assert len(result["breaths"]) == 2


@pytest.mark.parametrize("args, status, cure", [
    (["--channels", 1, "--carrier", "30k"], 1, "--carrier"),
    (["--reference-channel", 2, "--period", 0.04], 1, "--period"),
    (["--channels", 1, "--period", 0.050004], 2, "nearest --period is 0.05"),
    (["--reference-channel", 3], 2, "--reference-channel"),
    (["--reference-channel", 2, "--range", 5], 2, "max_range_m"),
])
def test_a_wrong_code_is_an_error_that_names_the_cure(args, status, cure):
    simulate("a.wav", "--scene", "coded", "--duration", 3, "--set", "simulator.reference=on")
    assert cure in echobeat("analyze", "a.wav", "--front-end", "coded", *args, status=status).stderr


def test_the_model_has_the_papers_rate_heights_and_noise():
    model = "cardiopulmonary_model duration_s=300"
    truth = obeid.events_of(model)
    assert truth["heart_rate_bpm"] == pytest.approx(60 / 0.84, rel=0.02)
    assert truth["hrv"]["sdnn_ms"] == pytest.approx(np.hypot(62.4, 58.8), rel=0.15)
    clean, noisy = (obeid.samples_of(f"{model} spread=0 breath_deg=0.001 snr_db={db}")
                    for db in (200, -20))
    assert np.ptp(clean) == pytest.approx(1.409 + 1.439, rel=0.01)
    assert 20 * np.log10(clean.std() / (noisy - clean).std()) == pytest.approx(-20, abs=0.1)


@pytest.mark.parametrize("other, rise, fall", [("breath", (0.0096, 0.0015), (-0.0204, 0.0028)),
                                               ("heart", (0.0234, 0.0075), (-0.0259, 0.0039))])
def test_the_model_has_the_papers_slopes(other, rise, fall):
    """Means and standard deviations, in degrees a sample."""
    wave = obeid.samples_of(f"cardiopulmonary_model duration_s=1000 snr_db=200 {other}_deg=0.001")
    corners = 1 + np.flatnonzero(np.diff(np.sign(np.diff(wave))))
    slopes = np.diff(wave[corners]) / np.diff(corners)
    for side, (mean, spread) in ((slopes[slopes > 0], rise), (slopes[slopes < 0], fall)):
        assert side.mean() == pytest.approx(mean, rel=0.07)
        assert side.std() == pytest.approx(spread, rel=0.15)


def test_wavelets_keep_the_rate_in_noise_and_beat_the_chebyshev_filter():
    *by_fft, _, chebyshev_hrv, wavelet_rate, wavelet_hrv = obeid.errors(-15, 0)[:6]
    assert max(by_fft) < 4 and wavelet_rate < 2
    assert wavelet_hrv < 0.6 * chebyshev_hrv


def test_phase_swings_in_proportion_to_the_carrier():
    assert obeid.swing_deg(60) / obeid.swing_deg(2.4) == pytest.approx(25, rel=0.03)


def test_a_network_analysers_wrapping_phase_reads_alike_in_degrees_and_radians():
    truth = simulate("s21.csv", "--scene", "vna", "--carrier", "60G", "--duration", 20,
                     "--set", "simulator.breath_mm=6")
    degrees = np.loadtxt("s21.csv", delimiter=",", skiprows=1)[:, 1]
    assert np.abs(np.diff(degrees)).max() > 300
    np.savetxt("radians.csv", np.radians(degrees))
    found = [times(analyze(path, "--front-end", "displacement", "--phase-unit", unit, "--rate", 500,
                           "--method", "wavelet")["beats"])
             for path, unit in (("s21.csv", "deg"), ("radians.csv", "rad"))]
    assert found[0] == pytest.approx(found[1], abs=1e-3)
    assert f1_score(found[0], times(truth["beats"]), 2, 18) >= 0.9


@pytest.mark.parametrize("scene", ["mmode", "mmode_raw"])
def test_fir_follows_the_drill_of_holds_and_breaths(scene):
    figures = shahshahani.drill(scene, seeds=1)
    assert figures["Heart rate accuracy"] > 96.7
    assert figures["Breath sensitivity"] > 90 and figures["Breath specificity"] > 94


@pytest.mark.parametrize("seed, start_s", [(4, 0), (5, 0), (4, 20), (5, 20), (4, 25)])
def test_a_drill_that_starts_with_holds_gives_each_breath_and_no_other(seed, start_s):
    """From 0 s, one deep breath comes before shallower ones. Later, a hold comes first."""
    truth = simulate("rows.npy", "--scene", "mmode", "--duration", 63,
                     "--set", f"simulator.seed={seed}", "--set", "simulator.breathing=drill",
                     "--heart-rate", shahshahani.HEART_RATES_BPM[seed])
    np.save("cut.npy", np.load("rows.npy")[50 * start_s:])
    found = analyze("cut.npy", "--front-end", "mmode", "--rate", 50, "--method", "fir")
    assert list(times(found["breaths"]) + start_s) == pytest.approx(
        [t_s for t_s in times(truth["breaths"]) if t_s > start_s],
        abs=shahshahani.BREATH_TOLERANCE_S)


def test_fir_marks_what_it_corrects_and_finds_sinus_arrhythmia():
    mmode = "--front-end", "mmode", "--method", "fir"
    simulate("steady.csv", "--scene", "mmode", "--duration", 60)
    steady = analyze("steady.csv", *mmode)
    assert 30 < steady["rsa_ms"] < 80 and abs(steady["rsa_phase_deg"]) < 60  # simulated: 55 ms
    assert not any(beat.get("corrected") for beat in steady["beats"])
    simulate("uneven.csv", "--scene", "mmode", "--duration", 40,
             "--set", "simulator.variability_percent=25")
    assert any(beat.get("corrected") for beat in analyze("uneven.csv", *mmode)["beats"])


def test_all_variants_work_at_rest_and_fusion_is_clearly_best_when_swaying():
    assert min(matsunaga.success(0, 0.4, seeds=1)[1:]) > 90
    conventional, spectrum, fusion = matsunaga.success(35, 0.4, seeds=4)
    assert conventional < spectrum < fusion - 15


def test_distance_gives_the_same_beats_from_a_file_in_any_unit_or_from_zeromq():
    matsunaga.record(0, 35, 0.4)
    from_file = times(analyze(*matsunaga.MEM, "--distance", "distance.csv")["beats"])
    np.savetxt("cm.txt", np.loadtxt("distance.csv", delimiter=",", skiprows=1)[:, 1] / 10)
    in_cm = analyze(*matsunaga.MEM, "--distance", "cm.txt", "--distance-unit", "cm",
                    "--distance-rate", 30)
    assert times(in_cm["beats"]) == pytest.approx(from_file, abs=0.01)
    sender = subprocess.Popen([ECHOBEAT, "run",
                               "file_source path=distance.csv ! zmq_sink address=ipc://camera"])
    try:
        streamed = analyze(*matsunaga.MEM, "--distance", "ipc://camera")
    finally:
        sender.kill()
        sender.wait()
    assert list(times(streamed["beats"])) == list(from_file)


def test_distances_that_stop_early_are_pointed_out():
    matsunaga.record(0, 0, 0.4)
    run = echobeat("analyze", *matsunaga.MEM, "--distance", "distance.csv", "--distance-rate", 60)
    assert "no velocity for 15 s" in run.stderr


def test_mem_reads_a_real_radars_i(recordings):
    path = recordings / "radar/clean-141844.csv"
    result = analyze(path, "--front-end", "iq", "--rate", 2000, "--channels", 1, "--method", "mem")
    true = json.loads(path.with_suffix(".beats.json").read_text())
    assert f1_score(times(result["beats"]), true, 2, 33.5) >= 0.9
