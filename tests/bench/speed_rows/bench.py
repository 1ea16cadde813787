"""Running a program for its CPU time and memory, and the lines of the table."""
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("ECHOBEAT_BUILD", HERE.parents[2] / "build")).resolve()
ECHOBEAT = BUILD / "echobeat"
IN_MEMORY = BUILD / "tests/speed_in_memory"
BY_BLOCK = BUILD / "tests/speed_by_block"

Command = Sequence[object]


@dataclass
class Cost:
    cpu_s: float
    peak_mb: float
    output: str

    def rate(self, samples: float) -> str:
        return f"{samples / self.cpu_s / 1e6:,.0f} MS/s"


@dataclass
class Line:
    work: str
    ours: str
    peer: str = ""
    ratio: float | None = None
    memory: str = ""
    regressions: list[str] = field(default_factory=list)

    def expect(self, holds: bool, expectation: str) -> "Line":
        if not holds:
            self.regressions.append(f"{self.work}: expected {expectation}")
        return self

    def markdown(self) -> str:
        ratio = "" if self.ratio is None else f"{self.ratio:.3g}"
        return f"| {self.work} | {self.ours} | {self.peer} | {ratio} | {self.memory} |"


def race(work: str, samples: float, ours: Cost, peer_name: str, peer: Cost,
         least_ratio: float | None = None) -> Line:
    ratio = peer.cpu_s / ours.cpu_s
    line = Line(work, ours.rate(samples), f"{peer_name}: {peer.rate(samples)}", ratio)
    if least_ratio is not None:
        line.expect(ratio >= least_ratio, f"a ratio of at least {least_ratio:g}")
    if ours.peak_mb:
        line.memory = f"{ours.peak_mb:.0f} MB" + (f", peer {peer.peak_mb:.0f}" * bool(peer.peak_mb))
    return line


class Process:
    """A child under GNU time. Our own wait would count this interpreter's memory as the child's."""

    def __init__(self, folder: Path, command: Command, **options: Any) -> None:
        self.command = [str(word) for word in command]
        self.output = folder / f"{id(self)}.out"
        self.peak = self.output.with_suffix(".peak")
        with self.output.open("w") as output:
            self.child = subprocess.Popen(["time", "-f", "%M", "-o", str(self.peak), *self.command],
                                          stdout=output, cwd=folder, **options)

    def finish(self) -> Cost:
        if self.child.stdin:
            self.child.stdin.close()
        _, status, usage = os.wait4(self.child.pid, 0)
        self.child.returncode = os.waitstatus_to_exitcode(status)
        if self.child.returncode:
            sys.exit(f"exit status {self.child.returncode} from: {' '.join(self.command)}")
        return Cost(usage.ru_utime + usage.ru_stime, int(self.peak.read_text()) / 1024,
                    self.output.read_text())


@dataclass(frozen=True)
class Bench:
    folder: Path
    scale: float
    repeats: int

    def seconds(self, full_s: float) -> int:
        return max(1, round(full_s * self.scale))

    def best(self, attempt: Callable[[], Cost]) -> Cost:
        return min((attempt() for _ in range(self.repeats)), key=lambda cost: cost.cpu_s)

    def process(self, *command: object) -> Cost:
        """The whole of a process, start-up included."""
        return self.best(lambda: Process(self.folder, command).finish())

    def self_timed(self, *command: object) -> Cost:
        """A program that prints the CPU seconds of its work, start-up left out."""
        return self.best(lambda: self_timed(Process(self.folder, command).finish()))

    def in_memory(self, *words: object) -> Cost:
        """The whole input is resident, so peak memory says nothing here."""
        return Cost(self.self_timed(IN_MEMORY, *words).cpu_s, 0, "")

    def stock(self, *words: object) -> Cost:
        return self.self_timed(*stock_command(*words))

    def by_block(self, *words: object) -> dict[str, float]:
        """The CPU seconds of each block in an analysis; see by_block.c."""
        runs = [dict(map(str.split, Process(self.folder, (BY_BLOCK, *words)).finish().output
                         .splitlines())) for _ in range(self.repeats)]
        return {name: min(float(run[name]) for run in runs) for name in runs[0]}

    def simulate(self, name: str, seconds: int, *settings: str) -> Path:
        run = subprocess.run([ECHOBEAT, "simulate", name, "--overwrite", f"--duration={seconds}",
                              *(f"--set=simulator.{setting}" for setting in settings)],
                             cwd=self.folder, capture_output=True, text=True)
        if run.returncode:
            sys.exit(run.stderr)
        return self.folder / name


Row = Callable[[Bench], Iterator[Line]]


def self_timed(cost: Cost) -> Cost:
    return Cost(float(cost.output.split()[-1]), cost.peak_mb, cost.output)


def stock_command(*words: object) -> Command:
    return ["env", f"PYTHONPATH={BUILD / 'grc/python'}", sys.executable, HERE / "stock.py", *words]


def kernel_versions() -> list[str]:
    if not IN_MEMORY.exists():
        sys.exit(f"{IN_MEMORY} is not built. Run ./bootstrap bench, or set ECHOBEAT_BUILD")
    return subprocess.check_output([IN_MEMORY, "versions"], text=True).split()


def processor() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    name = model[1] if model else platform.machine()
    return f"{name}, {os.cpu_count()} cores, {kernel_versions()[-1]} kernels"
