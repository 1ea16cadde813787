"""Doppler with a depth camera: the paper's three variants, a real radar, and speed."""
import resource

import numpy as np

from .command import SHARED, Result, Tables, analyze, judged, simulate, table, times

SECONDS = 30
MEM = ("i.csv", "--front-end", "iq", "--carrier", "24e9", "--method", "mem")
VARIANTS = {"Conventional: `--match time`": ("--match", "time"), "Proposal 1: the default": (),
            "Proposal 2: `--distance`": ("--distance", "distance.csv")}
SWAYS = ((0, 0.4), (60, 0.17), (100, 0.17), (20, 0.4), (35, 0.4), (50, 0.4))  # mm, Hz
PULSE_MM, SLOWER_PULSE_MM = 0.35, 0.25  # the heart's line reaches 28 Hz, and 20 Hz
REAL_RUNS = (("radar-i-only", "mem"), ("radar-i-only", "mem --match time"),
             *(("radar-i-only", f"mem --set burg_spectrogram.window_s={window_s}")
               for window_s in (0.12, 0.2)), ("radar-weak", "mem"), ("radar-moving", "mem"))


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


def success_table(pulse_mm: float) -> str:
    columns = [success(*sway, pulse_mm=pulse_mm) for sway in SWAYS]
    return table(["Variant, simulated", "At rest", *(f"±{mm} mm, {hz} Hz" for mm, hz in SWAYS[1:])],
                 ([name, *(f"{share:.0f}%" for share in shares)]
                  for name, shares in zip(VARIANTS, zip(*columns))))


def tables() -> Tables:
    yield "fusion", success_table(PULSE_MM)
    yield "slower", success_table(SLOWER_PULSE_MM)
    seconds = cpu_seconds()
    rows = [(f"CPU time for {SECONDS} s with fusion, as a process (the paper: 6.32 s)",
             f"{seconds:.2f} s, {SECONDS / seconds:.0f} times faster than real time")]
    if SHARED.is_dir():
        rows += [(f"Suite `{suite}`, real, `{method}`", judged(suite, method))
                 for suite, method in REAL_RUNS]
    yield "mem", table(("What", "Measured"), rows)
