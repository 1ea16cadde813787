"""A ZeroMQ hop between two processes, over TCP on the loopback interface."""
import socket
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator

import zmq

from . import signals
from .bench import ECHOBEAT, Bench, Command, Cost, Line, Process, race, self_timed, stock_command
from .signals import RATE_HZ

CHUNK_S = 0.01
CHUNKS = 300
PATIENCE_MS = 30_000


def free_address() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def chain(text: str) -> Command:
    return [ECHOBEAT, "run", "--fused", text]


def together(sender: Cost, receiver: Cost) -> Cost:
    return Cost(sender.cpu_s + receiver.cpu_s, max(sender.peak_mb, receiver.peak_mb), "")


def delay_ms(bench: Bench, relay: Callable[[str, str], Command] | None) -> float:
    """The median time for a chunk to come back to us, through a relay or straight."""
    chunk = bytes(4 * round(CHUNK_S * RATE_HZ))
    there, back, delays = free_address(), free_address(), []
    with zmq.Context() as context, context.socket(zmq.PUSH) as push, \
            context.socket(zmq.PULL) as pull:
        push.linger = 0
        push.sndtimeo = pull.rcvtimeo = PATIENCE_MS
        push.bind(there)
        pull.connect(back if relay else there)
        process = relay and Process(bench.folder, relay(there, back), stdin=subprocess.PIPE)
        for _ in range(CHUNKS):
            time.sleep(CHUNK_S)
            start_s, missing = time.perf_counter(), len(chunk)
            push.send(chunk)
            while missing:
                missing -= len(pull.recv())
            delays.append(time.perf_counter() - start_s)
        if process:
            process.finish()
    return 1000 * statistics.median(delays)


def our_relay(there: str, back: str) -> Command:
    return chain(f"zmq_source address={there} tags=off sample_type=f32 rate_hz={RATE_HZ} "
                 f"duration_s={CHUNKS * CHUNK_S} ! zmq_sink address={back} tags=off")


def hop(bench: Bench) -> Iterator[Line]:
    frames = bench.seconds(600) * RATE_HZ
    path = signals.write(bench.folder / "echo.f32", signals.echo_loop(), frames)

    def ours() -> Cost:
        address = free_address()
        sender = Process(bench.folder, chain(f"file_source path={path.name} sample_type=f32 "
                                             f"rate_hz={RATE_HZ} ! zmq_sink address={address}"))
        received = Process(bench.folder, chain(f"zmq_source address={address}")).finish()
        return together(sender.finish(), received)

    def stock() -> Cost:
        address = free_address()
        sender = Process(bench.folder, stock_command("push", path, address), stdin=subprocess.PIPE)
        received = Process(bench.folder, stock_command("pull", address, frames)).finish()
        return together(self_timed(sender.finish()), self_timed(received))

    yield race("a ZeroMQ hop, both processes", frames, bench.best(ours), "gr-zeromq",
               bench.best(stock), 1)
    straight_ms = delay_ms(bench, None)
    ours_ms = delay_ms(bench, our_relay) - straight_ms
    stock_ms = delay_ms(bench, lambda *ends: stock_command("relay", *ends)) - straight_ms
    yield Line("the delay that a hop adds", f"{ours_ms:.2f} ms", f"gr-zeromq: {stock_ms:.2f} ms")
