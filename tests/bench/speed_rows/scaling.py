"""How time and memory grow with length and with channels."""
import subprocess
from collections.abc import Iterator

from . import signals
from .bench import ECHOBEAT, Bench, Cost, Line, Process
from .reading import check_beats
from .signals import LOOP_S, RATE_HZ

NIGHT_S = 8 * 3600
MOST_GROWTH = 11
MOST_MB = 32
FLAT_MB = 2  # allocators round up
WINDOW_MB = 4  # of a file, which may be mapped in one run and not in the other
FROM_PIPE = (ECHOBEAT, "analyze", "-", "--sample-type", "f32", "--rate", RATE_HZ,
             "--format", "json")


def growth(work: str, small: Cost, large: Cost, most_growth_mb: float | None) -> Line:
    ratio = large.cpu_s / small.cpu_s
    line = Line(work, f"{large.cpu_s:.2f} s", f"a tenth: {small.cpu_s:.3f} s", ratio,
                f"{large.peak_mb:.1f} MB, a tenth {small.peak_mb:.1f}")
    if most_growth_mb:
        line.expect(large.peak_mb < min(MOST_MB, small.peak_mb + most_growth_mb),
                    f"memory that does not grow, under {MOST_MB} MB")
    return line.expect(ratio <= MOST_GROWTH, f"a ratio of at most {MOST_GROWTH}")


def analyze_file(bench: Bench, seconds: int, channels: int) -> Cost:
    path = signals.write(bench.folder / "echo.wav", signals.echo_loop(channels), seconds * RATE_HZ)
    return check_beats(bench.process(ECHOBEAT, "analyze", path, "--format", "json"), seconds)


def length(bench: Bench) -> Iterator[Line]:
    seconds = max(LOOP_S, bench.seconds(120))
    yield growth(f"`analyze`, {10 * seconds} s of one channel", analyze_file(bench, seconds, 1),
                 analyze_file(bench, 10 * seconds, 1), FLAT_MB + WINDOW_MB)


def channels(bench: Bench) -> Iterator[Line]:
    seconds = max(LOOP_S, bench.seconds(120))
    yield growth(f"`analyze`, ten channels of {seconds} s", analyze_file(bench, seconds, 1),
                 analyze_file(bench, seconds, 10), most_growth_mb=None)


def pipe(bench: Bench) -> Iterator[Line]:
    loop = signals.echo_loop().tobytes()

    def feed(loops: int) -> Cost:
        process = Process(bench.folder, FROM_PIPE, stdin=subprocess.PIPE)
        assert process.child.stdin
        process.child.stdin.writelines(loop for _ in range(loops))
        return check_beats(process.finish(), loops * LOOP_S)

    loops = bench.seconds(NIGHT_S / 10 / LOOP_S)
    yield growth(f"`analyze`, {10 * loops * LOOP_S / 3600:.2g} hours through a pipe",
                 feed(loops), feed(10 * loops), FLAT_MB)
