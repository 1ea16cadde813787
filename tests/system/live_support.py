"""What the tests of `listen` share: reading its events, and judging beats of unknown delay."""
import json

import numpy as np

from support import times


def read_events(text):
    return [json.loads(line) for line in text.splitlines()]


def of_type(events, kind):
    return [event for event in events if event["type"] == kind]


def gaps(events, reason):
    return [(gap["start_s"], gap["end_s"]) for gap in of_type(events, "gap")
            if gap["reason"] == reason]


def assert_no_beat_in_or_across(events, gap):
    start_s, end_s = gap
    for beat in of_type(events, "beat"):
        since_s = beat["t_s"] - (beat["interval_ms"] or 0) / 1000
        assert beat["t_s"] <= start_s or since_s >= end_s, f"{beat} touches the gap {gap}"


def true_intervals_found(events, truth, tolerance_ms=15):
    """How many intervals are right, and how many wrong.

    A player that starts at an unknown time, and may stall, leaves the beats' own times unknown. So
    each unbroken run of four or more intervals is matched to its best place among the true ones.
    """
    true_ms = 1000 * np.diff(times(truth["beats"]))
    runs = [[]]
    for beat in of_type(events, "beat"):
        if beat["interval_ms"] is None:
            runs.append([])
        else:
            runs[-1].append(beat["interval_ms"])
    runs = [run for run in runs if len(run) >= 4]
    right = sum(max((np.abs(true_ms[at:at + len(run)] - run) < tolerance_ms).sum()
                    for at in range(len(true_ms) - len(run) + 1)) for run in runs)
    return right, sum(map(len, runs)) - right
