"""Serial logs and the exports of lab programs give the numbers that were recorded."""
import json
from pathlib import Path

import numpy as np
import pytest

from recordings import info, read
from support import echobeat

RATE_HZ, COUNT = 100, 1000
ROWS = np.arange(COUNT)
IQ = np.round(512 + 300 * np.c_[np.cos(ROWS / 37), np.sin(ROWS / 37)]).astype(int)


def lines(form, times=ROWS * 10, kept=ROWS, values=IQ):
    return [form.format(t=times[n], n=n, s=n / RATE_HZ, i=values[n, 0], q=values[n, 1])
            for n in kept]


def save(*parts, end="\n"):
    text = "".join(line + end for part in parts for line in ([part] if type(part) is str else part))
    Path("t.txt").write_bytes(text.encode("latin-1"))
    return "t.txt"


def said(*options, status=0):
    return echobeat("info", "t.txt", *options, status=status).stderr


def without(*rows):
    expected = IQ.astype("f4")
    expected[list(rows)] = np.nan
    return expected


def names(*options):
    return [channel["name"] for channel in info("t.txt", *options)["channels"]]


def same(found, expected=IQ):
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_holes_keep_the_clock_and_are_summed_up_once():
    kept = ROWS[(ROWS + 10) % 130 < 125]
    same(read(save("time,I,Q", lines("{s:.2f},{i},{q}", kept=kept))),
         without(*np.setdiff1d(ROWS, kept)))
    assert said().count("\n") == 1
    assert all(part in said() for part in ["line 117", "7 holes", "35 samples (0.35 s)"]), said()


BAD_ROWS = ["5\xfe\x80,498", "51", "512,ovf", "ovf,ovf", "ovf", "\xf8\x80\xfe", "\x01\x02",
            "512,498,7,9", "5#2,498", "ERR,ERR", "51j,498"]


@pytest.mark.parametrize("bad", BAD_ROWS)
@pytest.mark.parametrize("form", ["{i},{q}", "{t},{i},{q}", "I:{i},Q:{q}"])
def test_a_bad_row_is_a_lost_sample(form, bad):
    rows = lines(form)
    rows[500] = rows[700] = {"I": "I:", "t": "5000,"}.get(form.strip("{")[0], "") + bad
    same(read(save(rows, end="\r\n"), rate_hz=RATE_HZ), without(500, 700))
    assert said().count("2 bad lines, starting with line 501") == 1
    assert "line 501" in said("--strict", status=1)


@pytest.mark.parametrize("boot", [
    ["\x00\xf8\x80rst:0x1 (POWERON_RESET)", "98"], ["Radar ready"], ["\xff\xfe\x03", "498"],
    ["ets Jun  8 2016 00:22:57", "", "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
     "configsip: 0, SPIWP:0xee", "mode:DIO, clock div:1", "load:0x3fff0030,len:1184",
     "entry 0x400805e4"], ["2,498"]])
def test_noise_above_the_rows_takes_no_time(boot):
    same(read(save(boot, lines("{i},{q}")), rate_hz=RATE_HZ))
    assert names() == ["1", "2"]


@pytest.mark.parametrize("above, form", [
    ("Starting\nmillis,I,Q", "{t},{i},{q}"), ("Initializing SD card...", "{t} {i} {q}"),
    ("Date: 2024-01-31", "{i} {q}"), ("Ready", "12:00:{s:06.3f} -> {i} {q}")])
def test_a_greeting_names_no_columns(above, form):
    same(read(save(above, lines(form)), rate_hz=RATE_HZ))


@pytest.mark.parametrize("form", [
    "[2024-01-31 12:00:{s:06.3f}] {i},{q}", "[12:00:{s:06.3f}] {i}.0, {q}.0",
    "12:00:{s:06.3f} > {i},{q}", "2024-01-31 12:00:{s:06.3f}\t{i},{q}", "'0:{s:06.3f}',{i},{q}",
    "[{s:.2f}, {i}, {q}]", "<{s:.2f},{i},{q}>"])
def test_a_terminals_timestamps_and_a_boards_brackets(form):
    same(read(save(lines(form))))
    assert info("t.txt")["rate_hz"] == RATE_HZ


@pytest.mark.parametrize("form", [
    "I ({t}) radar: {i},{q}", "\x1b[0;32mI ({t}) adc: I={i} Q={q}\x1b[0m",
    "I (12:00:{s:06.3f}) adc: {i} {q}", "[{t:6}][I][main.cpp:31] loop(): {i}, {q}",
    "[00:00:{s:06.3f},000] <inf> adc: i={i} q={q}", "[Wed Jan 31 12:00:{s:06.3f} 2024] {i},{q}",
    "[{s:.6f} 0.010000] {i},{q}", "2024-01-31 12:00:{s:06.3f} - radar - INFO - {i},{q}",
    "2024-01-31 12:00:{s:06.3f} [DEBUG] {i},{q}", "INFO:root:{s},{i},{q}", "radar/iq {s},{i},{q}",
    "b'{s},{i},{q}\\r\\n'", "$RAD,{s},{i},{q}*4F", "/*{s},{i},{q}*/", "${s} {i} {q};",
    "12:00:{s:06.3f} -> /*{i},{q}*/", "{s},{i},{q};", "\x1b[1m{s},{i},{q}\x1b[0m"])
def test_what_a_logger_puts_around_each_line(form):
    same(read(save(lines(form, values=IQ - 512), end="\r\n")), IQ - 512)
    assert info("t.txt")["rate_hz"] == RATE_HZ


def test_a_long_wrapped_log_with_lines_of_other_senders():
    long = np.tile(IQ, (120, 1))
    rows = [f"2024-01-31 12:{n // 6000:02}:{n // 100 % 60:02},{n % 100:02}0 INFO {i},{q}"
            for n, (i, q) in enumerate(long)]
    rows[100_000:100_000] = ["2024-01-31 12:16:39,995 WARNING battery low"]
    same(read(save(rows)), long)
    same(read("-", input=Path("t.txt").read_bytes()), long)
    assert "line 100001" in said()


def test_a_closing_semicolon_makes_no_decimal_comma():
    same(read(save(lines("{i},{q};")), rate_hz=RATE_HZ))
    same(read(save(lines("{i},{t:02};", ROWS % 100)), rate_hz=RATE_HZ)[:, 0],
         IQ[:, 0] + ROWS % 100 / 100)


@pytest.mark.parametrize("report", ["Battery 3.71 V", "Temp: 21.5", "heap,1,2,3"])
@pytest.mark.parametrize("form", ["{i},{q}", "{i} {q}"])
def test_a_status_report_between_rows_takes_no_time(form, report):
    rows = lines(form)
    rows[500:500] = [report]
    same(read(save(rows), rate_hz=RATE_HZ))


def test_a_serial_monitors_banner_names_no_columns():
    save("--- Quit: Ctrl+C | Menu: Ctrl+T", lines("12:00:{s:06.3f} > {i},{q}"))
    assert names() == ["1", "2"]


@pytest.mark.parametrize("form", ["{i} mV,{q} mV", "{i}mV {q}mV", ">I:{i}\xa7mV\n>Q:{q}\xa7mV"])
def test_units_in_the_cells(form):
    same(read(save(lines(form)), rate_hz=RATE_HZ))


def test_a_meter_that_changes_its_range():
    save([f"I={i}mV Q={f'{q}mV' if n > 500 else f'{q / 1000}V'}" for n, (i, q) in enumerate(IQ)])
    same(read("t.txt", rate_hz=RATE_HZ))


@pytest.mark.parametrize("header, form", [
    ("stamp", "{t}"), ("clock", "{t}"), ("tMillis", "{t}"), ("t in ms", "{t}"),
    ("%time,field.header.seq,field.header.stamp", "{s},{n},{t}"), ("time,nanosec", "{s},{q}")])
def test_a_clock_under_another_name_is_no_signal(header, form):
    same(read(save(header + ",I,Q", lines(form + ",{i},{q}")), rate_hz=RATE_HZ))


def test_a_row_of_units_outranks_a_letter_in_the_name():
    assert info(save("S_Timestamp,I,Q", "ms,mV,mV", lines("{t},{i},{q}")))["rate_hz"] == RATE_HZ


@pytest.mark.parametrize("rate", ["2 000", "2'000", "2\xa0000"])
def test_a_stated_rate_with_a_mark_at_the_thousands(rate):
    assert info(save(f"Sample rate: {rate} Hz", "I;Q", lines("{i};{q}")))["rate_hz"] == 2000


@pytest.mark.parametrize("header, form, column", [
    ("time,channel,value", "{s},I,{i}\n{s},Q,{q}", 2),
    ("time,channel,value", "{s},0,{i}\n{s},1,{q}", 2),
    ("time,value,what", "{s},{i},x\n{s},{q},y\n{s},7,z", 3),
    ("ch,value", "0,{i}\n1,{q}", 1),
    ([], "{s},I,{i}\n{s},Q,{q}", 2),
    ([], "radar,part=I v={i}i 17000000{t:05}\nradar,part=Q v={q}i 17000000{t:05}", 2)])
@pytest.mark.parametrize("lost", [0, 1])
def test_signals_that_take_turns_in_one_column_are_refused(header, form, column, lost):
    rows = "\n".join(lines(form)).split("\n")
    save(header, rows[:20], rows[20 + lost:])
    assert f"take turns in its rows, as column {column} shows. Save it" in said(status=1)


@pytest.mark.parametrize("name, cycle, warns", [
    ("channel", [1], False), ("sync", [0, 1], False), ("signal", [0, 1, 0, -1], True),
    ("led", ["on", "off"], True)])
def test_a_column_that_only_repeats_is_not_refused(name, cycle, warns):
    save(f"time,I,Q,{name}", [f"{row},{cycle[n % len(cycle)]}"
                              for n, row in enumerate(lines("{s},{i},{q}"))])
    same(read("t.txt")[:, :2])
    assert ("may have several signals" in said()) == warns


@pytest.mark.parametrize("form", [
    "radar,room=bed I={i}i,Q={q}i", "radar I={i}u,Q={q}u", "radar I={i}.0,Q={q}i",
    "radar I={i},Q={q}", "radar I={i}i,Q={q}i,ok=true"])
def test_influxdb_integers_are_not_imaginary(form):
    same(read(save(lines(form + " {t}", 1_700_000_000 * 10**9 + ROWS * 10**7))))
    assert names() == ["I", "Q"] and info("t.txt")["rate_hz"] == pytest.approx(RATE_HZ)


def test_influxdb_lines_without_timestamps_past_the_start_of_a_long_file():
    save(lines("radar,room=bed I=-{i}i,Q={q}i") * 100)
    same(read("t.txt", rate_hz=RATE_HZ), np.tile(IQ * [-1, 1], (100, 1)))


def test_influxdb_lines_with_different_fields_are_refused():
    save(lines("radar I={i}i 17000000{t:05}\nradar Q={q}i 17000000{t:05}"))
    assert "different fields" in said(status=1)


def test_a_labelled_complex_number_stays_one():
    same(read(save(lines("echo z={i}+{q}i")), rate_hz=RATE_HZ)[:, 0], IQ @ [1, 1j])


@pytest.mark.parametrize("form, rate_hz, columns",
                         [("{i}", 64, [0]), ("{i},{q},{i}", 32, [0, 1, 0])])
def test_empatica_gives_the_start_and_the_rate_above_its_samples(form, rate_hz, columns):
    save([", ".join([f"{number:f}"] * len(columns)) for number in (1495437325, rate_hz)],
         lines(form))
    same(read("t.txt"), IQ[:, columns])
    assert info("t.txt")["rate_hz"] == rate_hz and not said("--strict")
    assert names() == [str(n + 1) for n in range(len(columns))]


def test_a_sample_below_a_unix_time_is_not_silently_taken_for_a_rate():
    assert info(save("1495437325", lines("{i}")))["rate_hz"] is None
    save("1495437325", "64", lines("{i}"))
    assert "line 2 for the rate" in said()


def test_a_decimal_comma_after_a_timestamp_stays_one():
    same(read(save(lines("12:00:{s:06.3f}\t{i},{t:02}", ROWS % 100)))[:, 0],
         IQ[:, 0] + ROWS % 100 / 100)


@pytest.mark.parametrize("tail", ["51", "512,", "512,4"])
def test_a_cut_last_line_is_left_out(tail):
    Path(save(lines("{i},{q}"))).open("a").write(tail)
    same(read("t.txt", rate_hz=RATE_HZ))
    assert "cut off" in said() and "line 1001" in said("--strict", status=1)


def test_a_cut_or_garbled_time_is_no_jump():
    rows = lines("{t},{i},{q}", 58214 + 10 * ROWS)
    rows[300], rows[600] = rows[300][2:], "9" + rows[600]
    same(read(save("04,811,505", rows), time_unit="ms"), without(300, 600))


def test_a_message_between_rows_takes_no_time_and_joined_rows_take_theirs():
    rows = lines("{i},{q}")
    rows[3:5], rows[800:800] = [rows[3] + rows[4]], ["WiFi connected"]
    same(read(save(rows), rate_hz=RATE_HZ), without(3, 4))


def test_a_lost_digit_makes_no_decimal_comma():
    rows = lines("{i},{q}")
    rows[400] = "512,02"
    assert len(info(save(rows))["channels"]) == 2


@pytest.mark.parametrize("every, status", [(21, 0), (19, 1)])
def test_over_five_percent_of_bad_lines_are_refused(every, status):
    rows = lines("{i},{q}")
    rows[10::every] = ["512,x"] * len(rows[10::every])
    save("I,Q", rows)
    assert "line 12" in said(status=status) and ("5%" in said(status=status)) == status


def test_columns_may_end_at_different_rows():
    found = read(save("I,Q", lines("{i},{q}", kept=ROWS[:900]), lines("{i}", kept=ROWS[900:])),
                 rate_hz=RATE_HZ)
    same(found[:, 0], IQ[:, 0])
    assert np.isnan(found[900:, 1]).all()


@pytest.mark.parametrize("name, times", [
    ("micros", (2 ** 32 - 2_500_000 + 10_000 * ROWS) % 2 ** 32),
    ("micros", (2 ** 32 - 2_500_000 + 10_000 * ROWS) % 2 ** 32 - 2 ** 31),
    ("micros", 10_000 * ROWS % 2 ** 16), ("millis", (60_001 + 10 * ROWS) % 2 ** 16),
    ("time", np.round((60 + ROWS / 100) % 65.536, 3))])
def test_a_counter_that_wraps(name, times):
    kept = np.delete(ROWS, [100, 101, 900])
    same(read(save(f"{name},I,Q", lines("{t},{i},{q}", times, kept))), without(100, 101, 900))
    assert info("t.txt")["rate_hz"] == RATE_HZ and "wraps" in said()


@pytest.mark.parametrize("back_s", [0.03, 0.4, 1])
def test_a_clock_that_steps_back_a_little(back_s):
    save("timestamp,I,Q", lines("{t:.3f},{i},{q}", 1.7e9 + ROWS / 100 - back_s * (ROWS >= 600)))
    same(read("t.txt"))
    assert "steps back a little at line 602" in said()


@pytest.mark.parametrize("first", [0, 50_000, 3_000_000])
def test_time_that_starts_again_is_refused_or_reported(first):
    times = 10 * ROWS + np.where(ROWS < 600, first, -6000)
    save("millis,I,Q", lines("{t},{i},{q}", times))
    assert "line 602: time goes backwards" in said(status=1)
    assert "starts again" in said("--rate", 100)


@pytest.mark.parametrize("form, times, role", [
    ("{t},{i},{q}", 8214 + 10 * ROWS, "time in ms"), ("{i} {q} {t}", 10_000 * ROWS, "time in us"),
    ("{t},{i},{q}", 7 + ROWS, "a sequence number"),
    ("{t},{i},{q}", ROWS % 256, "a sequence number"),
    ("{t},{i},{q}", ROWS % 16, "a sequence number"), ("{n},{t},{i},{q}", 10 * ROWS, "time in ms"),
    ("{t},{i},{q}", 5000 + 10_000 * ROWS + 4 * (ROWS ** 2 % 97), "time in us")])
def test_an_unnamed_clock_is_no_signal_and_shows_lost_rows(form, times, role):
    save(lines(form, times, np.delete(ROWS, [511, 512])))
    same(read("t.txt", rate_hz=RATE_HZ), without(511, 512))
    assert f"taken as {role}" in said("--rate", RATE_HZ)
    assert len(names()) == 2 and info("t.txt")["rate_hz"] is None


def test_the_flank_of_a_wave_is_no_clock():
    save(lines("{i},{q}", kept=ROWS[:12], values=np.c_[np.cos(ROWS), np.sin(ROWS / 400)]))
    assert len(names()) == 2


def test_an_unnamed_clock_keeps_its_number():
    save(lines("{t},{i},{q}"))
    same(read("t.txt", rate_hz=RATE_HZ, channels="2,3"))
    assert "--time-column none" in said("--channels", "1,2", status=1)
    assert len(names("--time-column", "none")) == 3


def test_a_named_sequence_number_shows_lost_packets():
    save("seq,I,Q", lines("{t},{i},{q}", ROWS % 256, np.delete(ROWS, [40])))
    same(read("t.txt", rate_hz=RATE_HZ), without(40))


@pytest.mark.parametrize("form", [
    "I:{i},Q:{q}", "I:{i} Q:{q}", "I: {i}\tQ: {q}", "I = {i}, Q = {q}", "I={i};Q={q};",
    "I: {i} mV  Q: {q} mV", "I:{i}mV|Q:{q}mV", '{{"I": {i}, "Q": {q}}}', "I:\t{i}\tQ:\t{q}",
    ">I:{i}\r\n>Q:{q}", "t_ms:{t},I:{i},Q:{q}", "{t},I:{i},Q:{q}", "I:{i},0;Q:{q},0",
    "12:00:{s:06.3f} -> I:{i},Q:{q}", "[12:00:{s:06.3f}] I={i} Q={q}"])
def test_labels_become_names(form):
    same(read(save("Booting", lines(form), end="\r\n"), rate_hz=RATE_HZ))
    assert names() == ["I", "Q"]


def test_a_cut_line_is_no_model_for_the_labels():
    rows = lines("I:{i},Q:{q}")
    rows[COUNT - 32] = "I:51"
    same(read(save(rows), rate_hz=RATE_HZ), without(COUNT - 32))


def test_labels_say_which_value_is_which():
    rows = lines("I:{i},Q:{q}")
    rows[5], rows[9] = lines("Q:{q},I:{i}")[5], rows[9] + ",Temp:21.5"
    same(read(save(rows), rate_hz=RATE_HZ))


@pytest.mark.parametrize("starts, separator", [
    (["", ""], ","), (["", ""], " "), (["I,", "Q,"], ","), (["I\t", "Q\t"], "\t"),
    (["I: ", "Q: "], " "), (["I;", "Q;"], ";")])
def test_a_row_for_each_channel(starts, separator):
    save([start + separator.join(map(str, row)) for start, row in zip(starts, IQ.T)])
    same(read("t.txt", rate_hz=RATE_HZ))
    assert names() == (["I", "Q"] if starts[0] else ["1", "2"])


@pytest.mark.parametrize("form", [
    "Title{commas}\n{i}\n{commas}\n{q}", ",{n}\n0,{i}\n1,{q}", "I = [{i}];\nQ = [{q}];"])
def test_long_rows_from_a_spreadsheet_pandas_or_matlab(form):
    i, q, n = (",".join(map(str, row)) for row in [*IQ.T, ROWS])
    same(read(save(form.format(i=i, q=q, n=n, commas="," * (COUNT - 1))), rate_hz=RATE_HZ))


def test_rows_of_over_a_megabyte_with_a_row_of_times():
    long = np.tile(IQ, (400, 1))
    rows = [np.arange(len(long)) * 10, *long.T]
    save([",".join([name, *map(str, row)]) for name, row in zip(["millis", "I", "Q"], rows)])
    same(read("t.txt"), long)
    same(read("-", input=Path("t.txt").read_bytes()), long)


@pytest.mark.parametrize("form", [
    "{i}{q:+}i", "{i} + {q}i", " ({i:.6e}{q:+.6e}j)", "({i}+{q}j)", "({i},{q})", "{i} + {q}im",
    "{i}+j{q}", "{s:.2f},{i}{q:+}i", "{s:.2f} {i} + {q}i"])
def test_complex_numbers(form):
    values = IQ - 512
    rows = [row.replace(" + -", " - ").replace("+j-", "-j") for row in lines(form, values=values)]
    same(read(save(rows), rate_hz=RATE_HZ)[:, 0], values @ [1, 1j])
    assert info("t.txt")["complex"] and names() == ["I", "Q"]


AUDACITY = ("sample-data.txt   2 channels (stereo)\n{}\nSample Rate: 100 Hz. Sample values on "
            "linear scale.\nLength processed: 1000 samples 10.00000 seconds.\n\n")
BIOPAC = "C:\\trial.acq\nRecording on: 2024-01-31 11:05:38.634\n10 msec/sample\n2 channels\n" \
         "I\nVolts\nQ\nVolts\n"
LABCHART = ("Interval=\t0.01 s\nExcelDateTime=\t{:.12f}\t1/31/24 12:00:00\n"
            "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tI\tQ\n"
            "Range=\t10.000 V\t10.000 V")
EXPORTS = {
    "audacity": (AUDACITY.format("Left channel then Right channel on same line."), "{i}\t{q}"),
    "audacity, counted": (AUDACITY.format(""), "{n}\t{i}\t{n}\t{q}"),
    "audacity, timed": (AUDACITY.format(""), "{s:.5f}\t{i}\t{s:.5f}\t{q}"),
    "audacity, alternate": (AUDACITY.format("Left and right channels on alternate lines."),
                            "{i}\n{q}"),
    "biopac": (BIOPAC + "CH1\tCH2\t\n1000\t1000\t", "{i}\t{q}\t"),
    "biopac, timed": (BIOPAC + "milliSec,CH1,CH2,\n,1000 samples,1000 samples,", "{t},{i},{q},"),
    "biopac, no lengths": (BIOPAC + "CH1\tCH2", "{i}\t{q}"),
    "labchart": (LABCHART.format(45322.5), "{s:g}\t{i}\t{q}"),
    "labchart, no times": (LABCHART.format(45322.5), "{i}\t{q}"),
    "opensignals": ("# OpenSignals Text File Format\n# " + json.dumps({"00:07:80:79:6F:DB": {
        "sensor": ["RAW", "RAW"], "column": ["nSeq", "I", "Q"], "sync interval": 2,
        "channels": [1, 2], "sampling rate": 100}}) + "\n# EndOfHeader", "{n}\t{i}\t{q}\t"),
    "openbci": ("%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 100 Hz\n"
                "Sample Index, I, Q", "{n}, {i}, {q}"),
    "waveforms": ("#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 1e+02Hz\n"
                  "#Channel 1: Range: 1 V/div Offset: -1.65 V\n\nI,Q", "{i},{q}"),
    "biosppy": ("# Simple Text Format\n# Sampling Rate (Hz):= 100.00\n# Labels:= I\tQ", "{i}\t{q}"),
    **{line: (line + "\nI,Q", "{i},{q}") for line in [
        "# gain=2, fs=100", "sample_rate_hz: 100", "SampleRate,100", "Sampled at 0.1 kHz",
        "100 samples/sec", "dt = 10 ms", "Sampling interval [ms];10", "Rate: 100 Hz",
        "ADC sample rate: 100 S/s\nHeart rate: 1.2 Hz\nInterval: 5 s"]},
}


@pytest.mark.parametrize("program", EXPORTS)
def test_the_rate_and_names_above_the_table(program):
    header, form = EXPORTS[program]
    found = info(save(header, lines(form)))
    assert found["rate_hz"] == RATE_HZ
    assert "audacity" in program or names() == ["I", "Q"]
    same(read("t.txt"))


def test_audacity_with_one_channel_after_the_other_or_in_decibels():
    save(AUDACITY.format("Left channel first then right channel."), "Left Channel.\n", lines("{i}"),
         "\n\nRight Channel.\n", lines("{q}"))
    same(read("t.txt"))
    save(AUDACITY.format("").replace("linear", "dB"), lines("-{i}\t-{q}"))
    assert "linear" in said(status=1)


@pytest.mark.parametrize("header", [
    "I (mV),Q (V)", "I [mV],Q [Volts]", "I_mV,Q_V", "I,Q\nmV,V", "# Units: mV, V\nI,Q",
    "I (mV),Q (V)\n-,V", "I（mV）,Q（V）".encode().decode("latin-1"),
    BIOPAC.replace("Volts", "mV", 1) + "CH1,CH2",
    LABCHART.format(1).replace("10.000 V", "500.0 mV", 1).replace("\t", ",")])
def test_channels_in_different_units_are_scaled(header):
    save(header, lines("{i},{q}", values=IQ * [1, 1e-3]))
    same(read("t.txt", rate_hz=RATE_HZ), IQ / 1000)
    assert "different units" in said()


def test_i_and_q_are_a_pair_whatever_their_units():
    save("Time (s),Q (V),Temp (C),I (mV)", lines("{s},{q},{n},{i}", values=IQ * [1, 1e-3]))
    echobeat("analyze", "t.txt", "--dump", "iq_combine=z.npy")
    same(np.load("z.npy")[:, 0], IQ @ [1e-3, 1e-3j])


def test_one_unit_for_all_is_left_as_it_is():
    same(read(save("I (mV),Q (mV)", lines("{i},{q}")), rate_hz=RATE_HZ))


def test_a_constant_column_is_left_out_unless_asked_for():
    save("spare,I,Q", lines("1023,{i},{q}"))
    run = echobeat("run", "file_source path=t.txt rate_hz=100 ! file_sink path=x.npy")
    assert "constant column, starting with 'spare'" in run.stderr
    same(np.load("x.npy"))
    assert read("t.txt", rate_hz=RATE_HZ, channels="spare,I")[0, 0] == 1023


def labview(start, first_s):
    return ("\t\nChannels\t2\t\nSamples\t500\t500\n" f"Date\t{start[0]}\t{start[0]}\n"
            f"Time\t{start[1]}\t{start[1]}\nX0\t{first_s}\t{first_s}\nDelta_X\t0.01\t0.01\n"
            "***End_of_Header***\nX_Value\tI\tQ\tComment")


@pytest.mark.parametrize("form", ["\t{i}\t{q}", "{t:.2f}\t{i}\t{q}"])
@pytest.mark.parametrize("time, first_s, lost", [
    ("00:00:07.5", 0, 600), ("00:00:07.5", 11, 600), ("00:00:01.502", 0, 0), ("00:00:01.5", 5, 0)])
def test_a_pause_between_labview_segments(form, time, first_s, lost):
    save("LabVIEW Measurement\t\n***End_of_Header***",
         labview(("2024/01/31", "23:59:56.500"), 0), lines(form, ROWS / 100, ROWS[:500]),
         labview(("2024/02/01", time), first_s),
         lines(form, ROWS / 100 - 5 + first_s, ROWS[500:]))
    same(read("t.txt"), np.insert(IQ.astype("f4"), [500] * lost, np.nan, axis=0))


def test_a_pause_between_labchart_blocks():
    form = "{t:g}\t{i}\t{q}"
    save(LABCHART.format(45322.5), lines(form, ROWS / 100, ROWS[:500]),
         LABCHART.format(45322.5 + 8 / 86400), lines(form, ROWS / 100 - 5, ROWS[500:]))
    same(read("t.txt"), np.insert(IQ.astype("f4"), [500] * 300, np.nan, axis=0))
    assert "300 samples (3 s)" in said()
