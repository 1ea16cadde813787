"""The composite block gives what `analyze` does, in every host."""
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from companion_support import (FLOWGRAPHS, beside, block, grcc, needs_gnuradio, python,
                               write_flowgraph)
from support import ECHOBEAT, analyze, echobeat, simulate


def run(path, settings="", *more, **options):
    return echobeat("run", f"file_source path={path} ! vital_signs {settings} ! "
                    "result_sink format=json", *more, **options)


@pytest.mark.parametrize("scene, path, options, settings", [
    ("sonar --rate 48k --carrier 20k", "a.wav", "", ""),
    ("iq", "a.csv", "--carrier 24G --subject infant", "carrier_hz=24G subject=Infant"),
    ("iq", "a.csv", "--method mem --match time", "method=mem settings=match=time"),
    ("xor", "a.csv", "--front-end xor --method muhd --lookahead 3 --set peak_picker.window_s=1.1",
     "front_end=xor method=muhd lookahead_s=3 settings=peak_picker.window_s=1.1"),
    ("coded", "a.wav", "--front-end coded --method tukey", "front_end=coded method=tukey"),
    ("mmode", "a.csv", "--front-end mmode --method fir", "front_end=mmode method=fir"),
    ("displacement", "a.csv", "--front-end displacement --set beat_tracker.min_quality=0.9",
     "front_end=displacement min_quality=0.9"),
])
def test_it_finds_what_analyze_does(scene, path, options, settings):
    simulate(path, "--duration", 20, "--scene", *scene.split())
    expected = analyze(path, *options.split())
    assert len(expected["beats"]) > 10
    assert json.loads(run(path, settings).stdout) == expected


def test_set_reaches_the_blocks_inside_and_adds_to_settings():
    simulate("a.csv", "--scene", "iq", "--duration", 20)
    scale, breaths = "iq_combine.carrier_hz=24G", "breath_detector.polarity=negative"
    expected = analyze("a.csv", "--set", scale, "--set", breaths)
    assert analyze("a.csv", "--set", scale) != expected != analyze("a.csv", "--set", breaths)
    assert json.loads(run("a.csv", f"settings={breaths}", "--set", scale).stdout) == expected
    assert json.loads(run("a.csv", "", "--set", scale,
                          "--set", f"vital_signs.settings={breaths}").stdout) == expected


@pytest.mark.parametrize("setting, part", [
    ("result_snk.format=csv",
     "no block 'result_snk'; it has file_source, vital_signs, result_sink"),
    ("peak_picker.prior=off", "no block 'peak_picker'; it has source, vital_rates, iq_combine"),
    ("phase_demod=1", "block.parameter=value"), ("phase_demod.settle_s=1 s", "without spaces")])
def test_set_refuses_what_is_neither_outside_nor_inside(setting, part):
    simulate("a.csv", "--scene", "iq", "--duration", 5)
    assert part in run("a.csv", "", "--set", setting, status=2).stderr


def test_it_offers_every_front_end_method_and_subject():
    described = echobeat("blocks", "vital_signs").stdout
    for option in ("front-end", "method", "subject"):
        refusal = echobeat("analyze", "-", f"--{option}", "x", status=2).stderr
        known = re.search(r"one of (.*), not", refusal)[1].split(", ")
        offered = re.search(option.replace("-", "_") + r"=\w+ \((.*)\)", described)[1].split(", ")
        assert set(offered) - {"auto"} == set(known)


@pytest.mark.parametrize("settings, part", [
    ("", "Give `front_end`: iq"),
    ("front_end=displacement method=mem", "`method` mem needs a Doppler signal"),
    ("front_end=displacement carrier_hz=24G",
     "`carrier_hz` scales a phase to mm. Give `phase_unit`"),
    ("front_end=displacement method=muhd min_quality=0.5", "for the method track"),
    ("front_end=displacement settings=range=2", "`range` is for `front_end` coded"),
    ("front_end=displacement settings=colour=red", "no option 'colour'"),
    ("front_end=displacement settings=beat_tracker.min_quality=2", "beat_tracker: min_quality"),
])
def test_a_refusal_names_its_parameters(settings, part):
    simulate("a.csv", "--scene", "displacement", "--duration", 5)
    message = run("a.csv", settings, status=2).stderr
    assert part in message and "--" not in message


@pytest.mark.parametrize("settings", ["", "front_end=iq"])
def test_other_columns_are_not_taken_for_a_second_receiver(settings):
    Path("a.csv").write_text("time,ecg,belt,radar_i,radar_q\n"
                             + "".join(f"{n / 100},1,2,{n % 3},{n % 5}\n" for n in range(400)))
    assert "channels=radar_i,radar_q" in run("a.csv", settings, status=2).stderr


def test_it_gives_the_displacement_and_the_pulse():
    simulate("a.csv", "--scene", "iq", "--duration", 20)
    found = analyze("a.csv", "--carrier", "24G", "--dump", "phase_demod=dumped.npy")
    echobeat("run", "file_source path=a.csv ! vital_signs carrier_hz=24G; "
             "vital_signs.displacement ! file_sink path=mm.npy; "
             "vital_signs.pulse ! file_sink path=pulse.npy")
    assert np.array_equal(np.load("mm.npy"), np.load("dumped.npy"))
    strongest_bpm = 3 * np.abs(np.fft.rfft(np.load("pulse.npy").ravel())).argmax()
    assert strongest_bpm == pytest.approx(found["heart_rate_bpm"], abs=3)


def test_it_runs_as_a_process_and_from_a_flowgraph():
    simulate("echo.wav", "--duration", 12)
    expected = analyze("echo.wav")
    with subprocess.Popen([ECHOBEAT, "block", "file_source", "path=echo.wav", "--out",
                           "ipc://raw"]) as source:
        try:
            assert expected == beside(
                [ECHOBEAT, "block", "vital_signs", "--in", "ipc://raw", "--out", "ipc://events"],
                [ECHOBEAT, "block", "result_sink", "format=json", "--in", "ipc://events"])
        finally:
            source.kill()
    assert expected == json.loads(echobeat("run", FLOWGRAPHS / "recording.grc", "--set",
                                           "result_sink.format=json").stdout)


@needs_gnuradio
def test_audio_source_and_message_debug_make_a_whole_flowgraph():
    """The card is stood in for by a file, after Companion has written the program."""
    simulate("echo.f32", "--rate", "48k", "--carrier", "20k", "--duration", 15)
    (program,) = grcc(write_flowgraph("three.grc", [
        block("samp_rate", "variable", value=48000),
        block("card", "audio_source", samp_rate="samp_rate"),
        block("signs", "echobeat_vital_signs"), block("debug", "blocks_message_debug")],
        ["card 0 signs 0", "signs events debug print"]))
    Path("play.py").write_text(f"""if True:
        import runpy
        from gnuradio import audio, blocks
        audio.source = lambda *settings: blocks.file_source(4, "echo.f32")
        runpy.run_path({str(program)!r}, run_name="__main__")
        """)
    beats = [line for line in python("play.py").stdout.splitlines() if "(type . beat)" in line]
    live = analyze("echo.f32", "--rate", "48k", "--front-end", "sonar", "--lookahead", 1.5)
    assert len(beats) > 10 and all("unix_time_s" in beat for beat in beats)
    assert [float(re.search(r"\(t_s \. ([\d.]+)", beat)[1]) for beat in beats] == \
        pytest.approx([beat["t_s"] for beat in live["beats"]], abs=1e-3)
