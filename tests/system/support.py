"""What the system tests share: the built command, and comparing beats."""
import json
import os
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ECHOBEAT_BUILD", ROOT / "build")).resolve()
ECHOBEAT = str(BUILD / "echobeat")
# Other people's recordings, which are not part of the project.
RECORDINGS = Path(os.environ.get("ECHOBEAT_RECORDINGS") or ROOT / "../shared/data").resolve()


def echobeat(*args, status=0, timeout=120, **options):
    """Run the command and check its exit status."""
    run = subprocess.run([ECHOBEAT, *map(str, args)], capture_output=True, encoding="utf-8",
                         errors="replace", timeout=timeout, **options)
    assert run.returncode == status, f"exit {run.returncode}: {run.stderr}"
    return run


def analyze(*args, **options):
    return json.loads(echobeat("analyze", *args, "--format", "json", **options).stdout)


def simulate(path, *args):
    """Write a simulated recording and return its truth, in the form that `analyze` gives."""
    echobeat("simulate", path, *args)
    return json.loads(Path(path).with_suffix(".truth.json").read_text())


def times(events):
    return np.array([event["t_s"] for event in events])


def f1_score(found, true, start_s=-np.inf, end_s=np.inf, tolerance_s=0.075):
    """F1 of beat times between two times, after taking out the best constant delay."""
    found, true = np.asarray(found), np.asarray(true)
    if not len(found) or not len(true):
        return 0.0
    offsets = found[None, :] - true[:, None]
    delay = max(np.arange(-0.3, 0.6, 0.005),
                key=lambda d: np.maximum(tolerance_s - np.abs(offsets - d).min(1), 0).sum())
    nearest = np.abs(offsets - delay).argmin(1)
    hit = np.abs(found[nearest] - delay - true) <= tolerance_s
    spare = np.delete(found, nearest[hit]) - delay
    scored = (true > start_s) & (true < end_s)
    false = ((spare > start_s) & (spare < end_s)).sum()
    return 2 * (hit & scored).sum() / max((hit & scored).sum() + scored.sum() + false, 1)
