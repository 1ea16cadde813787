"""Microwave phase: the paper's sweep of noise, and the swing of phase against the carrier."""
import numpy as np

from .command import (Array, Result, Tables, analyze, echobeat, events_of, samples_of, simulate,
                      table, times)

PHASE = ("--front-end", "displacement", "--phase-unit", "deg", "--carrier", "5.8e9")
METHODS = {"Chebyshev": ("--method", "wavelet", "--separation", "chebyshev"),
           "wavelet": ("--method", "wavelet"), "track": ("--method", "track")}
SWINGS_DEG = {2.4: 1.57, 5.8: 3.66, 10: 5.27, 16: 10.46, 60: 43.85}
CAUSES = {"Wavelet HRV, with no breathing": "4.5", "Wavelet rate, with no breathing": "0",
          "FFT rate, with half the model's spreads": "under 1",
          "Chebyshev rate, from the count of beats": "9.1"}
SEEDS = 3


def rate_error(found_bpm: float | None, truth: Result) -> float:
    """In percent. No rate at all counts as 100."""
    return float(100 * abs((found_bpm or 0) / truth["heart_rate_bpm"] - 1))


def interval_error(result: Result, truth: Result) -> float:
    """The mean relative error of each interval found against the true one nearest in time."""
    beats = [beat for beat in result["beats"] if beat["interval_ms"]]
    if not beats:
        return np.nan
    offsets = times(beats)[:, None] - times(truth["beats"][1:])
    delay = np.median(offsets[np.arange(len(beats)), np.abs(offsets).argmin(1)])
    true_ms = 1000 * np.diff(times(truth["beats"]))[np.abs(offsets - delay).argmin(1)]
    return float(100 * np.abs([beat["interval_ms"] for beat in beats] / true_ms - 1).mean())


def errors(snr_db: int, seed: int) -> Array:
    """One row of the sweep, for one recording."""
    model = f"cardiopulmonary_model snr_db={snr_db} seed={seed}"
    echobeat("run", "--fused", f"{model} ! file_sink path=phase.csv overwrite=on")
    truth = events_of(model)
    results = {name: analyze("phase.csv", *PHASE, *args) for name, args in METHODS.items()}
    by_fft = events_of(f"{model} ! fft_rate"), results["wavelet"]
    row = [rate_error(result["fft_rate_bpm"], truth) for result in by_fft]
    for result in results.values():
        row += [rate_error(result["heart_rate_bpm"], truth), interval_error(result, truth)]
    return np.array(row)


def errors_with_a_cause_removed(snr_db: int, seed: int) -> list[float]:
    """In the order of CAUSES."""
    model = f"cardiopulmonary_model snr_db={snr_db} seed={seed}"
    held, steadier = f"{model} breath_deg=0.001", f"{model} spread=0.5"
    by_wavelets = events_of(f"{held} ! wavelet_filter ! window_peaks")
    peaks_s = times(events_of(f"{model} ! chebyshev_highpass ! window_peaks")["beats"])
    return [interval_error(by_wavelets, events_of(held)),
            rate_error(by_wavelets["heart_rate_bpm"], events_of(held)),
            rate_error(events_of(f"{steadier} ! fft_rate")["fft_rate_bpm"], events_of(steadier)),
            rate_error(60 / np.diff(peaks_s).mean(), events_of(model))]


def swing_deg(carrier_ghz: float) -> float:
    """The mean beat's peak-to-peak phase, with the breath held."""
    truth = simulate("s21.csv", scene="vna", carrier_hz=f"{carrier_ghz}G", breath_mm=0,
                     pulse_mm=0.265, duration_s=30)
    phase = np.unwrap(samples_of("file_source path=s21.csv"), period=360)
    starts = np.round(500 * times(truth["beats"][:-1])).astype(int)
    return float(np.ptp(np.mean([phase[start:start + 400] for start in starts], axis=0)))


def percents(values: Array) -> list[str]:
    return ["none" if np.isnan(value) else f"{value:.1f}" for value in values]


def mean_of_found(rows: Array) -> Array:
    found = np.isfinite(rows).sum(axis=0)
    return np.array(np.nansum(rows, axis=0) / np.where(found, found, np.nan))


def tables() -> Tables:
    sweep = np.array([[errors(-db, SEEDS * db + seed) for seed in range(SEEDS)]
                      for db in range(21)])
    rows = [[f"{-db} dB", *percents(mean_of_found(sweep[db]))] for db in range(0, 21, 5)]
    rows.append(["0 to -20 dB", *percents(mean_of_found(np.concatenate(list(sweep))))])
    rows.append(["The paper", "under 1", "under 1", "9.1", "", "0", "4.5", "", ""])
    yield "sweep", table(["SNR", "FFT rate, unfiltered", "FFT rate, wavelet",
                          *(f"{name} {what}" for name in METHODS for what in ("rate", "HRV"))],
                         rows)

    causes = np.mean([errors_with_a_cause_removed(-db, SEEDS * db + seed)
                      for db in range(21) for seed in range(SEEDS)], axis=0)
    yield "causes", table(("Error from 0 to -20 dB", "Ours", "The paper"),
                          zip(CAUSES, percents(causes), CAUSES.values()))

    yield "swing", table(("Swing of phase", *(f"{ghz} GHz" for ghz in SWINGS_DEG)),
                         (("Simulated", *(f"{swing_deg(ghz):.2f}°" for ghz in SWINGS_DEG)),
                          ("The paper, real", *(f"{deg}°" for deg in SWINGS_DEG.values()))))
