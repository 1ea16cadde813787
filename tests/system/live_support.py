"""What the tests of `listen` share: reading its events, and judging beats of unknown delay."""
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support import times


def side_by_side():
    """A decorator for functions that take real time, and a fixture that gives what one returned.

    All start when the fixture is first used, each in a folder of its own.
    """
    sessions = []

    def session(function):
        sessions.append(function)
        return function

    @pytest.fixture(scope="module")
    def outcome(tmp_path_factory):
        with ThreadPoolExecutor(len(sessions)) as pool:
            running = {each: pool.submit(each, tmp_path_factory.mktemp(each.__name__))
                       for each in sessions}
            yield lambda each: running[each].result()

    return session, outcome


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


def unbroken_runs(events):
    """The beats that end an interval, in runs of four or more."""
    runs = [[]]
    for beat in of_type(events, "beat"):
        if beat["interval_ms"] is None:
            runs.append([])
        else:
            runs[-1].append(beat)
    return [run for run in runs if len(run) >= 4]


def true_intervals_found(events, truth, tolerance_ms=15):
    """How many intervals are right, and how many wrong.

    A player that starts at an unknown time, and may stall, leaves the beats' own times unknown. So
    each unbroken run of four or more intervals is matched to its best place among the true ones.
    """
    true_s = times(truth["beats"])
    true_ms = 1000 * np.diff(true_s, prepend=-np.inf)

    def right_in(run):
        found_s = times(run) - run[len(run) // 2]["t_s"]
        nearest = np.abs(true_s[:, None, None] + found_s[:, None] - true_s).argmin(2)
        errors_ms = true_ms[nearest] - [beat["interval_ms"] for beat in run]
        return (np.abs(errors_ms) < tolerance_ms).sum(1).max()

    runs = unbroken_runs(events)
    right = sum(map(right_in, runs))
    return right, sum(map(len, runs)) - right
