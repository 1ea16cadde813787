"""Sensors that deliver in real time, a little at a time, each to a process of its own."""
import fcntl
import os
import subprocess
import time
from collections.abc import Iterator

from . import signals
from .bench import Bench, Cost, Line, Process
from .reading import check_beats
from .scaling import FROM_PIPE
from .signals import LOOP_S, RATE_HZ

PERIOD_S = 0.02
PIPE_BYTES = 1 << 18


def listen(bench: Bench, sensors: int, seconds: int) -> tuple[list[Cost], float]:
    """Returns each process's cost, and how far behind the clock the last delivery was."""
    core = str(max(os.sched_getaffinity(0)))
    command = ("taskset", "-c", core, *FROM_PIPE, "--lookahead", 1.5)
    periods = signals.echo_loop().reshape(round(LOOP_S / PERIOD_S), -1)
    processes = [Process(bench.folder, command, stdin=subprocess.PIPE) for _ in range(sensors)]
    pipes = [process.child.stdin.fileno() for process in processes if process.child.stdin]
    for pipe in pipes:
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    start_s = time.monotonic()
    for n in range(round(seconds / PERIOD_S)):
        time.sleep(max(0.0, start_s + (n + 1) * PERIOD_S - time.monotonic()))
        for pipe in pipes:
            os.write(pipe, periods[n % len(periods)].data)
    late_s = time.monotonic() - start_s - seconds
    return [check_beats(process.finish(), seconds) for process in processes], late_s


def share_of_a_core(bench: Bench, work: str, sensors: int, most_percent: float) -> Line:
    seconds = max(2 * LOOP_S, bench.seconds(30))
    costs, late_s = listen(bench, sensors, seconds)
    percent = 100 * sum(cost.cpu_s for cost in costs) / seconds
    line = Line(work, f"{percent:.2g}% of a core, {1000 * late_s:.0f} ms behind",
                memory=f"{max(cost.peak_mb for cost in costs):.0f} MB each")
    line.expect(percent < most_percent, f"under {most_percent:g}% of a core")
    return line.expect(late_s < PIPE_BYTES / (4 * RATE_HZ), "to keep up with the clock")


def one_sensor(bench: Bench) -> Iterator[Line]:
    yield share_of_a_core(bench, "one live 192 kS/s sensor", 1, 1)


def longest_call(bench: Bench) -> Iterator[Line]:
    """One delivery goes through every block, so no block's `work` call takes longer than it."""
    seconds = max(30, bench.seconds(180))
    for work, *settings in (("a clear pulse",), ("a weak pulse", "pulse_mm=0.02", "noise=0.03"),
                            ("an empty room", "present=off")):
        path = bench.simulate("echo.f32", seconds, f"rate_hz={RATE_HZ}", *settings)
        blocks_s = bench.by_block("--live", path, RATE_HZ, round(PERIOD_S * RATE_HZ))
        longest_s = blocks_s.pop("longest")
        share = (sum(blocks_s.values()) - blocks_s["start-up"]) / seconds
        line = Line(f"live, {work}: the blocks' mean and longest call",
                    f"{share:.2%} of a core, {1000 * longest_s:.1f} ms",
                    f"a delivery lasts {1000 * PERIOD_S:.0f} ms", longest_s / PERIOD_S)
        yield line.expect(longest_s < PERIOD_S, "no call to take as long as a delivery lasts")


def many_sensors(bench: Bench) -> Iterator[Line]:
    yield share_of_a_core(bench, "64 live 192 kS/s sensors on one core", 64, 100)
