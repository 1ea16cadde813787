"""Running the built command and the judge, and laying out what they say."""
import json
import os
import subprocess
from pathlib import Path
from typing import Any, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[3]
ECHOBEAT = Path(os.environ.get("ECHOBEAT_BUILD", ROOT / "build")).resolve() / "echobeat"
SHARED = ROOT.parent / "shared"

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


def judged(suite: str, method: str) -> str:
    """The judge's line for a suite, without its name."""
    run = subprocess.run([SHARED / "tools" / "judge.py", suite, "--echobeat", ECHOBEAT,
                          f"--extra=--method {method}"], capture_output=True, text=True)
    figures, _, verdict = run.stdout.splitlines()[-1].split(": ", 1)[1].rpartition("  ")
    if not figures:
        raise RuntimeError(run.stdout + run.stderr)
    return f"{figures.replace('  ', ', ')}: {'ok' if verdict == 'ok' else 'short'}"


def table(heading: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    titles = list(heading)
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
