"""How well the offset of a transmitter on another clock is tracked out, with live settings.

Each run is half a minute of a simulated person, from a random moment of their breath, with a random
offset. The same person with no offset shows what the tracker costs.
"""
import importlib
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
support = importlib.import_module("support")

RUNS, DURATION_S, LATEST_START_S = 24, 30, 5
BREATHS_MM = (1, 2, 6)
SOUND_HZ, SOUND_RATE_HZ = 40000, 96000
RADIO_TONE_HZ, RADIO_RATE_HZ = 300, 1000
LIGHT_MM_S = 299792458e3

Array = NDArray[Any]
Recording = tuple[list[object], Array]  # the arguments that read it, and its true beats
Recorder = Callable[[int, float], Recording]


def person(seed: int, rate_hz: int, **settings: object) -> Recording:
    """Writes signal.f32."""
    start_s = round(np.random.default_rng(seed).uniform(0, LATEST_START_S), 2)
    settings.update(seed=seed, rate_hz=rate_hz, duration_s=start_s + DURATION_S,
                    breath_mm=BREATHS_MM[seed % len(BREATHS_MM)])
    truth = support.simulate("signal.f32", "--overwrite",
                             *(f"--set=simulator.{name}={each}" for name, each in settings.items()))
    np.fromfile("signal.f32", "<f4")[round(start_s * rate_hz):].tofile("signal.f32")
    return ["signal.f32", "--rate", rate_hz], support.times(truth["beats"]) - start_s


def sound(seed: int, offset_hz: float) -> Recording:
    return person(seed, SOUND_RATE_HZ, clock_ppm=1e6 * offset_hz / SOUND_HZ)


def radio(carrier_hz: float) -> Recorder:
    def record(seed: int, offset_hz: float) -> Recording:
        _, beats_s = person(seed, RADIO_RATE_HZ, scene="displacement", noise=0)
        skin = np.exp(4j * np.pi * np.fromfile("signal.f32", "<f4") * carrier_hz / LIGHT_MM_S)
        random = np.random.default_rng(seed)
        room = 3 * np.exp(2j * np.pi * random.random())
        noise = random.normal(0, 0.005, 2 * len(skin)).view(complex)
        cycles = (RADIO_TONE_HZ + offset_hz) * np.arange(len(skin)) / RADIO_RATE_HZ
        ((room + skin) * np.exp(2j * np.pi * cycles) + noise).astype("<c8").tofile("signal.cf32")
        return ["signal.cf32", "--rate", RADIO_RATE_HZ, "--front-end", "iq", "--carrier",
                carrier_hz, "--tone-offset", RADIO_TONE_HZ], beats_s
    return record


def measure(record: Recorder, tone_hz: float, seed: int, offset_hz: float) -> tuple[float, float]:
    """The error of the first estimate in hertz, and the F1 of the beats."""
    args, beats_s = record(seed, offset_hz)
    run = support.echobeat("analyze", *args, "--lookahead", 1.5, "--format", "jsonl")
    events = [json.loads(line) for line in run.stdout.splitlines()]
    first_hz = [event["value"] for event in events
                if event.get("name") in ("carrier_hz", "tone_offset_hz") and event["t_s"] < 1][-1]
    found_s = support.times([event for event in events if event["type"] == "beat"])
    score = support.f1_score(found_s, beats_s, 2, DURATION_S - 2)
    return abs(first_hz - tone_hz - offset_hz), score


def print_row(name: str, record: Recorder, tone_hz: float) -> None:
    offsets_hz = np.geomspace(0.1, 4, RUNS) * np.resize([1, -1], RUNS)
    errors_hz, scores = np.transpose([measure(record, tone_hz, seed, offset_hz)
                                      for seed, offset_hz in enumerate(offsets_hz)])
    one_clock = [measure(record, tone_hz, seed, 0)[1] for seed in range(RUNS)]
    print(f"| {name} | {np.median(errors_hz):.4f} Hz | {errors_hz.max():.4f} Hz | "
          f"{scores.mean():.3f} | {scores.min():.2f} | {np.mean(one_clock):.3f} |", flush=True)


if __name__ == "__main__":
    print("| Carrier | First estimate off by, median | At most | F1, mean | Least "
          "| With one clock, mean |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print_row("40 kHz", sound, SOUND_HZ)
        for ghz in (2.45, 5.8, 24):
            print_row(f"{ghz} GHz", radio(1e9 * ghz), RADIO_TONE_HZ)
