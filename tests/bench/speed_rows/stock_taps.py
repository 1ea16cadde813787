"""The filters of the stock chains, as (factor, taps) for each stage."""
import numpy as np
from numpy.typing import NDArray
from scipy import signal

Stages = list[tuple[int, NDArray[np.float64]]]


def sound() -> Stages:
    """192 kS/s to 200, with the Hamming windows that GNU Radio's firdes uses by default."""
    return [(48, signal.firwin(121, 1000, fs=192_000)), (20, signal.firwin(121, 100, fs=4000))]


def boxcars(factor: int, order: int) -> tuple[int, NDArray[np.float64]]:
    taps = np.ones(1)
    for _ in range(order):
        taps = np.convolve(taps, np.ones(factor) / factor)
    return factor, taps


def wide(first_factor: int) -> Stages:
    """20 MS/s to 250 by the shortest filters that we know to put aliases 80 dB down: our own."""
    order = 2 if first_factor <= 1000 else 3
    rest = 5000 // first_factor
    middle = [boxcars(rest, 3)] if rest > 1 else []
    return [boxcars(first_factor, order), *middle,
            (16, signal.firwin(449, 102.5, window=("kaiser", 7.9), fs=4000))]
