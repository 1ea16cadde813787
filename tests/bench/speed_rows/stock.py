"""The jobs that run in Python: GNU Radio and numpy.

Each prints the CPU seconds of its work, start-up left out.

    stock.py JOB ARGUMENT...
"""
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, zeromq
from gnuradio import filter as filters

import signals
import stock_taps


def run(graph: Any, wait: Callable[[], object] | None = None) -> None:
    """To the graph's own end, or until `wait` returns."""
    start_s = time.process_time()
    graph.start()
    if wait:
        wait()
        graph.stop()
    graph.wait()
    print(time.process_time() - start_s)


def demod(*paths: str) -> None:
    graph = gr.top_block()
    first, second = stock_taps.sound()
    for path in paths:
        graph.connect(blocks.file_source(gr.sizeof_float, path),
                      filters.freq_xlating_fir_filter_fcf(*first, signals.CARRIER_HZ,
                                                          signals.RATE_HZ),
                      filters.fir_filter_ccf(*second), blocks.null_sink(gr.sizeof_gr_complex))
    run(graph)


def wide(path: str, first_factor: str, buffer_items: str) -> None:
    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, path)
    source.set_min_output_buffer(int(buffer_items))
    first, *rest = stock_taps.wide(int(first_factor))
    graph.connect(source,
                  filters.freq_xlating_fir_filter_ccf(*first, signals.WIDE_OFFSET_HZ,
                                                      signals.WIDE_RATE_HZ),
                  *(filters.fir_filter_ccf(*stage) for stage in rest),
                  blocks.null_sink(gr.sizeof_gr_complex))
    run(graph)


def xor(*paths: str) -> None:
    """The plain XOR of signs. It is a staircase: placing the edges would cost stock blocks more."""
    graph = gr.top_block()
    gate = blocks.xor_bb()
    for port, path in enumerate(paths):
        graph.connect(blocks.file_source(gr.sizeof_float, path), digital.binary_slicer_fb(),
                      (gate, port))
    graph.connect(gate, blocks.char_to_float(1, 1 / 5),
                  *(filters.fir_filter_fff(*stage) for stage in stock_taps.sound()),
                  blocks.null_sink(gr.sizeof_float))
    run(graph)


def adapter(path: str) -> None:
    import echobeat  # only this job needs the adapter to be built

    graph = gr.top_block()
    settings = {"carrier_hz": signals.CARRIER_HZ, "in0_rate_hz": signals.RATE_HZ}
    graph.connect(blocks.file_source(gr.sizeof_float, path),
                  echobeat.block(graph, "quadrature_demod", settings),
                  blocks.null_sink(gr.sizeof_gr_complex))
    run(graph)


def push(path: str, address: str) -> None:
    """Lives on until standard input ends, or the messages still queued would be lost."""
    graph = gr.top_block()
    graph.connect(blocks.file_source(gr.sizeof_float, path),
                  zeromq.push_sink(gr.sizeof_float, 1, address))
    run(graph, sys.stdin.read)


def pull(address: str, frames: str) -> None:
    graph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_float)
    graph.connect(zeromq.pull_source(gr.sizeof_float, 1, address), sink)

    def wait_for_all() -> None:
        while sink.nitems_read(0) < int(frames):
            time.sleep(0.05)

    run(graph, wait_for_all)


def relay(there: str, back: str) -> None:
    graph = gr.top_block()
    graph.connect(zeromq.pull_source(gr.sizeof_float, 1, there),
                  zeromq.push_sink(gr.sizeof_float, 1, back))
    run(graph, sys.stdin.read)


def loadtxt(path: str) -> None:
    start_s = time.process_time()
    np.loadtxt(path, delimiter=",", skiprows=1)
    print(time.process_time() - start_s)


JOBS: list[Callable[..., None]] = [demod, wide, xor, adapter, push, pull, relay, loadtxt]

if __name__ == "__main__":
    {job.__name__: job for job in JOBS}[sys.argv[1]](*sys.argv[2:])
