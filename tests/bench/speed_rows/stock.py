"""The peers that run in Python. Each prints the CPU seconds of its work, start-up left out.

    stock.py JOB ARGUMENT...
"""
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import filter as filters

import signals
import stock_taps


def run(graph: Any) -> None:
    start_s = time.process_time()
    graph.run()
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


def loadtxt(path: str) -> None:
    start_s = time.process_time()
    np.loadtxt(path, delimiter=",", skiprows=1)
    print(time.process_time() - start_s)


JOBS: list[Callable[..., None]] = [demod, wide, xor, loadtxt]

if __name__ == "__main__":
    {job.__name__: job for job in JOBS}[sys.argv[1]](*sys.argv[2:])
