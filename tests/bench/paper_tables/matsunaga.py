"""Doppler with a depth camera: the paper's three variants, a real radar, and speed."""
import resource

import numpy as np

from .command import RECORDINGS, Result, Tables, analyze, on_real_radar, simulate, table, times

SECONDS = 30
MEM = ("i.csv", "--front-end", "iq", "--carrier", "24e9", "--method", "mem")
VARIANTS = {"Conventional: `--match time`": ("--match", "time"), "Proposal 1: the default": (),
            "Proposal 2: `--distance`": ("--distance", "distance.csv")}
SWAYS = ((0, 0.4), (60, 0.17), (100, 0.17), (20, 0.4), (35, 0.4), (50, 0.4))  # mm, Hz
PULSE_MM, SLOWER_PULSE_MM = 0.35, 0.25  # the heart's line reaches 28 Hz, and 20 Hz
REAL_RUNS = {"Clean": ("clean",), "Clean, `--match time`": ("clean", "--match", "time"),
             **{f"Clean, `window_s={window_s}`":
                ("clean", f"--set=burg_spectrogram.window_s={window_s}")
                for window_s in (0.12, 0.2)},
             "Weak": ("weak",), "Moving": ("moving",)}


def record(seed: int, sway_mm: float, sway_hz: float, pulse_mm: float = PULSE_MM) -> Result:
    return simulate("i.csv", "--side", "distance.csv", scene="doppler", duration_s=SECONDS,
                    seed=seed, heart_rate_bpm=60 + 5 * (seed % 6), breath_mm=6,
                    sway_mm=sway_mm, sway_hz=sway_hz, pulse_mm=pulse_mm)


def share_within_5_percent(result: Result, truth: Result) -> float:
    """Of the true intervals, those whose middle lies in a found one that gives the same rate."""
    true = times(truth["beats"])
    middles, true_s = (true[1:] + true[:-1]) / 2, np.diff(true)
    right = np.zeros(len(middles), bool)
    for beat in result["beats"]:
        if beat["interval_ms"]:
            found_s = beat["interval_ms"] / 1000
            inside = (middles > beat["t_s"] - found_s) & (middles <= beat["t_s"])
            right |= inside & (np.abs(true_s / found_s - 1) <= 0.05)
    return float(100 * right[1:-1].mean())


def success(sway_mm: float, sway_hz: float, seeds: int = 12,
            pulse_mm: float = PULSE_MM) -> list[float]:
    """The share for each variant, in percent."""
    shares = []
    for seed in range(seeds):
        truth = record(seed, sway_mm, sway_hz, pulse_mm)
        shares.append([share_within_5_percent(analyze(*MEM, *args), truth)
                       for args in VARIANTS.values()])
    return list(np.mean(shares, axis=0))


def cpu_seconds() -> float:
    """For the whole command, with fusion: the least of five runs."""
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    record(0, *SWAYS[-1])
    runs = []
    for _ in range(5):
        before = used()
        analyze(*MEM, "--distance", "distance.csv")
        runs.append(used() - before)
    return min(runs)


def success_table() -> str:
    columns = [[f"{usual:.0f}% ({slower:.0f})"
                for usual, slower in zip(success(*sway), success(*sway, pulse_mm=SLOWER_PULSE_MM))]
               for sway in SWAYS]
    return table(["Sway", "None", *(f"±{mm} mm, {hz} Hz" for mm, hz in SWAYS[1:])],
                 zip(VARIANTS, *columns))


def tables() -> Tables:
    yield "fusion", success_table()
    yield "speed", (f"Fusion takes {cpu_seconds():.2f} s of CPU time for {SECONDS} s of signal, "
                    "as a process. The paper's took 6.32 s.")
    if (RECORDINGS / "radar").is_dir():
        yield "mem", table(("Real radar, I alone", "F1, interval error"),
                           ((title, on_real_radar(*run, "--method", "mem", "--channels", 1))
                            for title, run in REAL_RUNS.items()))
