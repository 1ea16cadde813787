"""Running the built command, scoring its beats, and laying out tables."""
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[3]
ECHOBEAT = Path(os.environ.get("ECHOBEAT_BUILD", ROOT / "build")).resolve() / "echobeat"
RECORDINGS = Path(os.environ.get("ECHOBEAT_RECORDINGS", ROOT.parent / "shared" / "data")).resolve()

sys.path.insert(0, str(ROOT / "tests" / "accuracy"))
from scoring import Reference, Score, pool, score  # noqa: E402

Array = NDArray[Any]
Result = dict[str, Any]
Tables = Iterator[tuple[str, str]]


def echobeat(*args: object) -> bytes:
    run = subprocess.run([ECHOBEAT, *map(str, args)], capture_output=True)
    if run.returncode:
        raise RuntimeError(run.stderr.decode())
    return run.stdout


def analyze(*args: object) -> Result:
    return dict(json.loads(echobeat("analyze", *args, "--format", "json")))


def events_of(chain: str) -> Result:
    return dict(json.loads(echobeat("run", "--fused", f"{chain} ! result_sink format=json")))


def samples_of(chain: str, dtype: str = "<f4") -> Array:
    raw = echobeat("run", "--fused", f"{chain} ! file_sink path=- format=raw")
    return np.frombuffer(raw, dtype)


def simulate(path: str, *args: object, **settings: object) -> Result:
    """Write a simulated recording and return its truth."""
    truth = Path(path).with_suffix(".truth.json")
    truth.unlink(missing_ok=True)
    echobeat("simulate", path, "--overwrite", *args,
             *(f"--set=simulator.{name}={value}" for name, value in settings.items()))
    return dict(json.loads(truth.read_text()))


def times(events: list[Result]) -> Array:
    return np.array([event["t_s"] for event in events])


def figures(scores: Iterable[Score]) -> str:
    total = pool(scores)
    return f"{total.f1:.3f}, {total.interval_error_ms:.1f} ms"


def beside_track(scene: str, path: str, method: str, *args: object) -> str:
    """F1 and interval error of a paper's method and of the default, on six simulated minutes."""
    scores: dict[str, list[Score]] = {method: [], "track": []}
    for seed in range(6):
        truth = simulate(path, scene=scene, seed=seed, heart_rate_bpm=55 + 8 * seed)
        for name, each in scores.items():
            result = analyze(path, "--front-end", scene, "--method", name, *args)
            each.append(score(Reference.from_truth(truth), result))
    return table(["Six simulated minutes", *(f"`{name}`" for name in scores)],
                 [["F1, interval error", *map(figures, scores.values())]])


def on_real_radar(condition: str, *args: object) -> str:
    """F1 and interval error on the 61 GHz recordings of one condition: clean, weak or moving."""
    scores = []
    for path in sorted(RECORDINGS.glob(f"radar/{condition}-*.csv")):
        result = analyze(path, "--front-end", "iq", "--rate", 2000, "--carrier", 61e9, *args)
        beats_s = np.array(json.loads(path.with_suffix(".beats.json").read_text()))
        scores.append(score(Reference(result["duration_s"], beats_s), result))
    return figures(scores)


def table(heading: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    titles = list(heading)
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
