"""Many recordings in one command, beside a shell loop over them. This row is timed by the clock."""
import os
import time
from collections.abc import Iterator

from . import signals
from .bench import ECHOBEAT, Bench, Command, Line, Process
from .signals import RATE_HZ

CORES = 2
LEAST_RATIO = 1.5


def many_recordings(bench: Bench) -> Iterator[Line]:
    cores = sorted(os.sched_getaffinity(0))[:CORES]
    first = signals.write(bench.folder / "echo.wav", signals.echo_loop(), 60 * RATE_HZ)
    names = [f"echo{n}.wav" for n in range(max(10, bench.seconds(100)))]
    for name in names:
        os.link(first, bench.folder / name)  # a hundred copies would take 4.6 GB

    def wall_s(command: Command) -> float:
        start_s = time.monotonic()
        Process(bench.folder, ("taskset", "-c", ",".join(map(str, cores)), *command)).finish()
        return time.monotonic() - start_s

    batch = (ECHOBEAT, "analyze", *names, "--format", "summary", "--jobs", len(cores))
    loop = ("sh", "-ec", 'for file; do "$0" analyze "$file" --format json; done', ECHOBEAT, *names)
    turns = [(wall_s(batch), wall_s(loop)) for _ in range(bench.repeats)]
    batch_s, loop_s = min(turn[0] for turn in turns), min(turn[1] for turn in turns)
    line = Line(f"{len(names)} recordings of a minute on {len(cores)} cores, by the clock",
                f"{batch_s:.2f} s", f"a shell loop: {loop_s:.2f} s", loop_s / batch_s)
    yield line.expect(len(cores) < CORES or loop_s >= LEAST_RATIO * batch_s,
                      f"a ratio of at least {LEAST_RATIO}")
