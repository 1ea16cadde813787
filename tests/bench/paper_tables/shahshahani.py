"""M-mode: heart rate and breaths through the paper's drill of holds, slow breaths and fast ones."""
import numpy as np

from .command import Array, Result, Tables, analyze, beside_track, simulate, table, times

# The paper's six subjects, by their reference sensor. Each did the drill twice.
HEART_RATES_BPM = (67.5, 78, 72.2, 62.15, 79.8, 83.2)
SLOT_S = 3.5  # a hold counts as one true negative for each fast breath that would fit in it
BREATH_TOLERANCE_S = 1.5


def breath_counts(result: Result, truth: Result) -> Array:
    """True and false positives, and true and false negatives."""
    spare = list(times(result["breaths"]))
    holds = [(hold["start_s"], hold["end_s"]) for hold in truth["apneas"]]
    hits = 0
    for peak_s in times(truth["breaths"]):
        full_until_s = max([peak_s] + [end for start, end in holds if abs(start - peak_s) < 0.01])
        near = [t for t in spare if -BREATH_TOLERANCE_S < t - np.clip(t, peak_s, full_until_s)
                < BREATH_TOLERANCE_S]
        if near:
            spare.remove(near[0])
            hits += 1
    quiet = sum(not any(slot <= t < slot + SLOT_S for t in spare)
                for start, end in holds for slot in np.arange(start, end - SLOT_S, SLOT_S))
    return np.array([hits, len(spare), quiet, len(truth["breaths"]) - hits])


def drill(scene: str, seeds: int = 12) -> dict[str, float]:
    """The paper's figures, in percent."""
    accuracies, corrected, counts = [], [], np.zeros(4)
    raw = ("--echo-rate", "4M") if scene == "mmode_raw" else ()
    for seed in range(seeds):
        truth = simulate("rows.npy", scene=scene, breathing="drill", duration_s=123, seed=seed,
                         heart_rate_bpm=HEART_RATES_BPM[seed % len(HEART_RATES_BPM)])
        result = analyze("rows.npy", "--front-end", "mmode", "--rate", 50, "--method", "fir", *raw)
        accuracies.append(1 - abs(result["heart_rate_bpm"] / truth["heart_rate_bpm"] - 1))
        corrected += [bool(beat.get("corrected")) for beat in result["beats"]]
        counts += breath_counts(result, truth)
    hits, false, quiet, missed = counts
    return {"Heart rate accuracy": 100 * float(np.mean(accuracies)),
            "Intervals corrected": 100 * float(np.mean(corrected)),
            "Breath sensitivity": 100 * hits / (hits + missed),
            "Breath specificity": 100 * quiet / (quiet + false)}


def tables() -> Tables:
    envelopes, echoes = drill("mmode"), drill("mmode_raw")
    heading = ("What", "The paper, real", "Envelopes", "Raw echoes")
    yield "drill", table(heading,
                         ((name, f"{paper}%", f"{envelopes[name]:.1f}%", f"{echoes[name]:.1f}%")
                          for name, paper in zip(envelopes, (96.7, 12.0, 94.5, 94.0))))
    yield "fir", beside_track("mmode", "rows.npy", "fir", "--rate", 50)
