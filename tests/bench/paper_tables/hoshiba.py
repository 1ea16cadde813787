"""Coded pulses: the gain of compression, a real chest, and two people at once."""
import numpy as np
from scipy.io import wavfile

from .command import (RECORDINGS, Array, Result, Tables, analyze, beside_track, samples_of,
                      simulate, table)

RATE_HZ, PERIOD, CARRIER_HZ, CHIP = 96000, 4800, 40000, 12
PEOPLE = ({"distance_m": 0.5, "heart_rate_bpm": 58, "breath_rate_bpm": 11},
          {"distance_m": 1.1, "heart_rate_bpm": 83, "breath_rate_bpm": 17})


def noise_after_compression(sent: Array) -> float:
    """The noise in the range profile over the arrival's peak, in dB, for one period of signal."""
    periods = 40
    both = np.stack([np.tile(np.roll(sent, 500), periods), np.tile(sent, periods)], 1)
    both[:, 0] += 0.005 * np.random.default_rng(0).standard_normal(len(both))
    wavfile.write("gain.wav", RATE_HZ, both.astype("<f4"))
    cells = samples_of("file_source path=gain.wav ! pulse_compressor reference_channel=2", "<c8")
    first_periods_lost = 2
    profiles = cells.reshape(periods - first_periods_lost, -1)
    return float(10 * np.log10(profiles[:, 50:].var(axis=0).mean()))


def compression_gain_db() -> float:
    """The M-sequence against one of its chips sent alone, each through its matched filter."""
    code = samples_of("coded_source duration_s=0.05 level=0.25")
    n = np.arange(PERIOD)
    envelope = 0.25 * np.sin(np.pi * n / (2 * CHIP)) ** 2 * (n < 2 * CHIP)
    chip = envelope * np.cos(2 * np.pi * CARRIER_HZ / RATE_HZ * n)
    return noise_after_compression(chip) - noise_after_compression(code)


def two_people(seconds: int = 60) -> list[Result]:
    """Write both.wav, the sum of two people's echoes, and return their truths."""
    truths = [simulate(f"person{i}.wav", scene="coded", seed=i, duration_s=seconds, noise=0.001,
                       **person) for i, person in enumerate(PEOPLE)]
    wavfile.write("both.wav", RATE_HZ, sum(wavfile.read(f"person{i}.wav")[1] for i in range(2)))
    return truths


def rates(result: Result) -> str:
    return f"{result['heart_rate_bpm']:.1f}, {result['breath_rate_bpm']:.1f}"


def tables() -> Tables:
    rows = [("Gain of the code over one chip", "24 dB", f"{compression_gain_db():.1f} dB")]
    truths = two_people()
    found = analyze("both.wav", "--front-end", "coded")
    ranges = sorted((found["range_m"], found["other_range_m"]))
    for person, truth, range_m in zip(PEOPLE, truths, ranges):
        result = analyze("both.wav", "--front-end", "coded", "--range", range_m)
        rows.append(("One of two people: range, heart and breathing rates",
                     f"{person['distance_m']:.2f} m, {rates(truth)}",
                     f"{range_m:.2f} m, {rates(result)}"))
    if (chirp := RECORDINGS / "files" / "chirp-breathing.wav").exists():
        real = analyze(chirp, "--front-end", "coded", "--reference-channel", 2)
        rows.append(("A laptop's chirp at a chest, real", "0.41 m, 2 breaths",
                     f"{real['range_m']:.2f} m, {len(real['breaths'])} breaths"))
    yield "coded", table(("What", "Expected", "Measured"), rows)
    yield "tukey", beside_track("coded", "coded.wav", "tukey")
