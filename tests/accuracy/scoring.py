"""How far one result of `echobeat analyze` agrees with a reference, and sums over many."""
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Iterable, Optional

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
Indices = NDArray[np.intp]
Result = dict[str, Any]

TOLERANCE_S = 0.075
EDGE_S = 2.0  # not scored, at each end
DELAYS_S = np.arange(-0.3, 0.7, 0.002)  # from the reference's beat to the echo's
APNEA_TOLERANCE_S = 4.0

# Each is the most error that is right, and the least that is wrong. Between lies "near".
HEART_RATE_LIMITS_BPM = (3.0, 5.0)
BREATH_RATE_LIMITS_BPM = (1.0, 2.0)
RMSSD_LIMITS_MS = (10.0, 15.0)
RMSSD_LIMITS_SHARE = (0.3, 0.5)  # these hold where they are the wider


@dataclass
class Reference:
    """What truly happened. None is what the reference does not tell."""
    seconds: float
    beats_s: Optional[Times]
    breath_rate_bpm: Optional[float] = None  # 0 if nothing breathed
    apneas_s: Optional[list[tuple[float, float]]] = None

    @classmethod
    def from_truth(cls, truth: Result) -> "Reference":
        """From the file that `echobeat simulate` writes beside a recording."""
        return cls(truth["duration_s"], times(truth["beats"]), truth["breath_rate_bpm"] or 0,
                   spans(truth["apneas"]))


@dataclass
class Score:
    """Counts that add up over recordings. A verdict is right, near, wrong or withheld."""
    recordings: int = 0
    seconds: float = 0
    covered_s: float = 0
    matched: int = 0
    false: int = 0
    missed: int = 0
    intervals: int = 0
    wrong_intervals: int = 0
    wrong_apneas: int = 0
    interval_errors_ms: list[float] = field(default_factory=list)
    qualities: list[tuple[float, bool]] = field(default_factory=list)  # and whether it matched
    heart_rate: Counter[str] = field(default_factory=Counter)
    rmssd: Counter[str] = field(default_factory=Counter)
    breath_rate: Counter[str] = field(default_factory=Counter)

    @property
    def f1(self) -> float:
        return ratio(2 * self.matched, 2 * self.matched + self.false + self.missed)

    @property
    def precision(self) -> float:
        return ratio(self.matched, self.matched + self.false)

    @property
    def coverage(self) -> float:
        return ratio(self.covered_s, self.seconds)

    @property
    def interval_error_ms(self) -> float:
        return float(np.median(self.interval_errors_ms)) if self.interval_errors_ms else np.nan


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def times(events: list[Result]) -> Times:
    return np.array([event["t_s"] for event in events], float)


def spans(events: list[Result]) -> list[tuple[float, float]]:
    return [(event["start_s"], event["end_s"]) for event in events]


def pool(scores: Iterable[Score]) -> Score:
    total = Score()
    for one in scores:
        for name, value in vars(one).items():
            setattr(total, name, getattr(total, name) + value)
    return total


def nearest(sorted_s: Times, wanted_s: Times) -> Indices:
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, wanted_s)


def best_delay_s(found_s: Times, true_s: Times) -> float:
    def closeness(delay_s: float) -> float:
        misses_s = np.abs(found_s[nearest(found_s, true_s + delay_s)] - delay_s - true_s)
        return float(np.maximum(TOLERANCE_S - misses_s, 0).sum())

    # In a fast, even rhythm, a delay and the same plus an interval fit nearly alike.
    delays_s = DELAYS_S[np.argsort(np.abs(DELAYS_S))]
    return float(delays_s[np.argmax([closeness(delay_s) for delay_s in delays_s])])


def partners(found_s: Times, true_s: Times) -> Indices:
    """For each found beat the true one that it matches, or -1. Each is the other's nearest."""
    if not len(found_s) or not len(true_s):
        return np.full(len(found_s), -1, np.intp)
    candidates = nearest(true_s, found_s)
    mutual = nearest(found_s, true_s)[candidates] == np.arange(len(found_s))
    # A window that is wide against the interval would let any rhythm match.
    window_s = min(TOLERANCE_S, np.median(np.diff(true_s)) / 5) if len(true_s) > 1 else TOLERANCE_S
    return np.where(mutual & (np.abs(found_s - true_s[candidates]) <= window_s), candidates, -1)


def verdict(reported: Optional[float], true: float, limits: tuple[float, float]) -> Counter[str]:
    """A true value of 0 stands for nothing to measure, and then only silence is right."""
    if reported is None:
        return Counter(["withheld" if true else "right"])
    error = abs(reported - true) if true else np.inf
    return Counter(["right" if error <= limits[0] else "wrong" if error > limits[1] else "near"])


def score_beats(total: Score, beats: list[Result], true_s: Times, seconds: float) -> None:
    found_s = times(beats)
    if len(found_s) and len(true_s):
        found_s = found_s - best_delay_s(found_s, true_s)
    partner = partners(found_s, true_s)
    from_s, to_s = (0, np.inf) if not len(true_s) else (
        max(EDGE_S, true_s[0] - TOLERANCE_S), min(seconds - EDGE_S, true_s[-1] + TOLERANCE_S))
    scored = (true_s >= from_s) & (true_s <= to_s)
    for i, beat in enumerate(beats):
        matched = bool(partner[i] >= 0)
        if not (scored[partner[i]] if matched else from_s <= found_s[i] <= to_s):
            continue
        total.matched += matched
        total.false += not matched
        if beat.get("quality") is not None:
            total.qualities.append((beat["quality"], matched))
        if i == 0 or beat["interval_ms"] is None or found_s[i - 1] < from_s:
            continue
        total.intervals += 1
        if partner[i - 1] >= 0 and partner[i] == partner[i - 1] + 1:
            true_ms = 1000 * (true_s[partner[i]] - true_s[partner[i - 1]])
            total.interval_errors_ms.append(abs(beat["interval_ms"] - true_ms))
        else:
            total.wrong_intervals += 1
    total.missed = int(scored.sum()) - total.matched


def score_summary(total: Score, result: Result, true_s: Times) -> None:
    """Against the whole recording, since that is what a reader takes a summary for."""
    intervals_ms = 1000 * np.diff(true_s)
    bpm = float(60000 / intervals_ms.mean()) if len(intervals_ms) else 0
    total.heart_rate = verdict(result["heart_rate_bpm"], bpm, HEART_RATE_LIMITS_BPM)
    rmssd_ms = 0.0
    if len(intervals_ms) > 1:
        rmssd_ms = max(float(np.sqrt(np.mean(np.diff(intervals_ms) ** 2))), 1e-9)
    right_ms, wrong_ms = np.maximum(RMSSD_LIMITS_MS, np.multiply(RMSSD_LIMITS_SHARE, rmssd_ms))
    total.rmssd = verdict(result["hrv"]["rmssd_ms"], rmssd_ms, (right_ms, wrong_ms))


def score(reference: Reference, result: Result) -> Score:
    """`result` is the output of `echobeat analyze --format json`."""
    total = Score(recordings=1)
    if reference.beats_s is not None:
        total.seconds = reference.seconds
        total.covered_s = (result["coverage"] or 0) * reference.seconds
        score_beats(total, result["beats"], reference.beats_s, reference.seconds)
        score_summary(total, result, reference.beats_s)
    if reference.breath_rate_bpm is not None:
        total.breath_rate = verdict(result["breath_rate_bpm"], reference.breath_rate_bpm,
                                    BREATH_RATE_LIMITS_BPM)
    if reference.apneas_s is not None:
        found = spans(result["apneas"])
        right = sum(any(np.abs(np.subtract(one, true)).max() < APNEA_TOLERANCE_S for one in found)
                    for true in reference.apneas_s)
        total.wrong_apneas = len(found) + len(reference.apneas_s) - 2 * right
    return total
