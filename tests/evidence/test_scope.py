"""The oscilloscope reader, on small files in each maker's layout."""

import re
import tracemalloc

import numpy as np
import pytest

from pytest_emvl1._captures.files import scope_rows
from pytest_emvl1._captures.files.scope import ScopeFile
from pytest_emvl1._captures.files.scope_set import open_scope
from pytest_emvl1._input.errors import InputError

START, STEP, COUNT = -2e-6, 1e-7, 40
TIME = START + STEP * np.arange(COUNT)
ONE, TWO = np.round(np.sin(np.arange(COUNT)) * 2.5 + 2.5, 2), np.round(np.cos(np.arange(COUNT)), 2)
BESIDE = [
    "Record Length,40,Points",
    "Sample Interval,1e-07,s",
    "Trigger Point,20,",
    ",,",
    "Source,{},",
    "Vertical Units,V,",
]
HANTEK = "#timebase=400000(ps)\n,#voltbase=1000000(uV)\n#size=40\n"
LECROY = "LECROYWR,1,Waveform\nSegments,1,SegmentSize,40\nSegment,TrigTime,TimeSinceSegment1\n"
LECROY += "#1,05-Mar-2024 10:20:30,0\nTime,Ampl\n"


def rows(form):
    return "".join(
        form.format(i=i, t=t, us=t * 1e6, a=a, b=b, mv=a * 1e3, falling=-t * 1e3, code=round(a / 0.04)) + "\n"
        for i, (t, a, b) in enumerate(zip(TIME, ONE, TWO, strict=True))
    )


def beside(*channels):
    settings = BESIDE + [",,"] * COUNT
    return "".join(
        ",".join(f"{settings[i].format(name)},{TIME[i]:.9f},{values[i]:9.5f}," for name, values in channels) + "\n"
        for i in range(COUNT)
    )


def instek(channels, position=0):
    settings = "Memory Length,40|Source,CH{}|Vertical Units,V|Vertical Scale,1.000E+00|Vertical Position,{}|"
    settings += "Horizontal Units,S|Sampling Period,1.000E-07|Time,05-Mar-24 10:20:30|Waveform Data,"
    return "".join(
        "".join(f"{line.format(position if 'Position' in line else n + 1)}," for n in range(channels)) + "\n"
        for line in settings.split("|")
    )


PLAIN = rows("{t:.6e},{a:.3e},{b:.3e}")
LAYOUTS = {
    "rigol index": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.000000e-06,1.000000e-07\n" + rows("{i},{a:.2e},{b:.2e},"),
        ["CH1", "CH2"],
    ),
    "rigol time": ("X,CH1,CH2,\nSecond,Volt,Volt,\n" + rows("{t:.7e},{a:.5e},{b:.5e},"), ["CH1", "CH2"]),
    "rigol memory": ("CH1V,CH3V,t0 =-2.000000e-06, tInc = 1.000000e-07,\n" + rows("{a:+e},{b:+e},,"), ["CH1", "CH3"]),
    "rigol one channel": ("CH4V,t0 =-2.000000e-06, tInc = 1.000000e-07,\n" + rows("{a:+e},,"), ["CH4"]),
    "rigol both": ("Time(s),CH1(V),CH2(V),t0 = -2e-06s, tInc = 1e-07s,\n" + rows("{t:e},{a},{b},,"), ["CH1", "CH2"]),
    "keysight": ("x-axis,1,2\nsecond,Volt,Volt\n-2.1E-06,,\n" + PLAIN + "+2.0E-06,,\n", ["1", "2"]),
    "keysight infiniium": (
        "Revision:,0\nPoints:,40\nXInc:,1E-07\nXOrg:,-2E-06\nYUnits:,Volt\nData:,\n" + rows(",{a:.4E}"),
        ["CH1"],
    ),
    "tektronix above": (
        "Model,MSO4104\nFirmware Version,2.48\n\nSample Interval,1e-07,\nRecord Length,40,\nVertical Units,V,V\n"
        "Label,,\nTIME,CH2,CH4\n" + PLAIN,
        ["CH2", "CH4"],
    ),
    "tektronix time twice": ("TIME,CH1,,TIME,CH2\n" + rows("{t:e},{a},,{t:e},{b}"), ["CH1", "CH2"]),
    "tektronix beside": (beside(("CH2", ONE)), ["CH2"]),
    "tektronix beside, two": (beside(("CH2", ONE), ("CH3", TWO)), ["CH2", "CH3"]),
    "siglent": (
        "Record Length,Analog:40\nSample Interval,CH1:1.0E-07 CH2:1.0E-07\nVertical Units,CH1:V,CH2:V\n"
        "Source,CH1,CH2\nSecond,Value,Value\n" + rows("{t:.11f},{a:.5f},{b:.5f}"),
        ["CH1", "CH2"],
    ),
    "siglent unnamed": (
        "Record Length,Analog:40\nSample Rate,10000000.0\nHorizontal Scale, 0.00001\nSecond,Volt\n"
        + rows("{t:.11f},{a:.5f}"),
        ["CH1"],
    ),
    "rohde & schwarz": ("in s,C1 in V,C2 in V\n" + PLAIN, ["C1", "C2"]),
    "no header": (PLAIN, ["CH1", "CH2"]),
    "other units": ("Bench 3\n\nTime (\xb5s),VCC [mV],I/O\n" + rows("{us:.1f},{mv:.0f},{b}"), ["VCC", "I/O"]),
    "index last": (
        ",Increment,Start,CH1,CH2,X\n,1e-07,-2e-06,Volt,Volt,Sequence\n" + rows(",,,{a:.2e},{b:.2e},{i}"),
        ["CH1", "CH2"],
    ),
    "keysight, translated": ("X-Achse,2,4\nsecond,Volt,Volt\n" + PLAIN, ["2", "4"]),
    "index and time": ("nr,time,ch1,ch2\n" + rows("{i},{t:e},{a},{b}"), ["ch1", "ch2"]),
    "hantek": (HANTEK + rows("{t:.5E},{mv:.3f}"), ["CH1"]),
    "hantek in volts": (HANTEK.replace("(uV)", "(mv/100)") + rows("{t:.5E},{a:.3f}"), ["CH1"]),
    "settings between names and units": (
        "Channel Data,CH 2,CH 4\nAttenuation = ,10,10\nInverted = ,NO,NO\nTime (s),Voltage (V),Voltage (V)\n" + PLAIN,
        ["CH 2", "CH 4"],
    ),
    "a setting above the units": ("Model,X\nCoupling,DC,AC\nSecond,Volt,Volt\n" + PLAIN, ["CH1", "CH2"]),
    "picoscope, translated": (
        "Aika,Kanava B,Kanava D\n(us),(mV),(V)\n" + rows("{us:.1f},{mv:.0f},{b}"),
        ["Kanava B", "Kanava D"],
    ),
    "translated under a title": ("Bank 3\nCzas,Zasilanie,Dane\n(s),(V),(V)\n" + PLAIN, ["Zasilanie", "Dane"]),
    "settings below the names": ("Time (s),VCC (mV)\nProbe,10\nInverted,NO\n" + rows("{t:e},{mv:.0f}"), ["VCC"]),
    "a model above the units": ("Model,DSO5102\nSecond,Volt\n" + rows("{t:e},{a}"), ["CH1"]),
    "owon vds": ("#,Time(ms),CH1(mV)\n" + rows("{i},{falling:.7f},{mv:.2f}"), ["CH1"]),
    "units in the cells": ("Times,A,B\n" + rows("{us:.3f} 000 \xb5s,{mv:.0f}mV,{b} V"), ["A", "B"]),
    "units spelled out": ("Time (microseconds),A (millivolts),B / V\n" + rows("{us:.1f},{mv:.0f},{b}"), ["A", "B"]),
    "time unit in a setting": ("Horizontal Units,us\nTIME,CH3 (V)\n" + rows("{us:.1f},{a}"), ["CH3"]),
    "time unit from the rate": ("Sample Rate,10MSa/s\nTIME,CH3 (V)\n" + rows("{us:.1f},{a}"), ["CH3"]),
    "lecroy": (LECROY + rows("{t:e},{a}"), ["Ampl"]),
    "digilent": ("#Sample rate: 1e+07Hz\n#Samples: 40\n\nTime (s),Channel 1 (V)\n" + rows("{t:e},{a}"), ["Channel 1"]),
    "yokogawa": (
        "Model,DLM\nTraceName,CH2,CH3\nVUnit,V,V\nSampleRate,10000000,10000000\nHResolution,1e-07,1e-07\n"
        "HOffset,-2e-06,-2e-06\nHUnit,s,s\nTime,10:20:30,10:20:30\n\n" + rows(",{a},{b}"),
        ["CH2", "CH3"],
    ),
    "instek detail": (instek(2) + rows("{t:e},{a:.2e},{t:e},{b:.2e},"), ["CH1", "CH2"]),
}
SECONDS, VOLTS = "taken as seconds", "taken as volts"
NOTICES = {
    "keysight": ["lack a sample are left out: 1", "rows after them, are left out: 1"],
    "tektronix time twice": [SECONDS, VOLTS, VOLTS],
    "no header": [SECONDS, "called CH1, CH2", VOLTS, VOLTS],
    "other units": [VOLTS],
    "index and time": [SECONDS, VOLTS, VOLTS],
    "hantek": [SECONDS, "must be millivolts"],
    "hantek in volts": [SECONDS, VOLTS],
    "a setting above the units": ["called CH1, CH2"],
    "owon vds": ["opposite sign"],
    "lecroy": [SECONDS, VOLTS],
}


def european(text, separator=";"):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", separator))


def quoted(text):
    return "".join(",".join(f'"{cell}"' for cell in line.split(";")) + "\n" for line in european(text).splitlines())


def padded(text):
    width = max(line.count(",") for line in text.splitlines())
    return "".join(line + "," * (width - line.count(",")) + "\n" for line in [*text.splitlines(), "", ""])


SAVES = {
    "clean": str.encode,
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "european": lambda text: european(padded(text)).encode("cp1252"),
    "sep line": lambda text: ("sep=;\n" + european(text)).encode(),
    "unicode text": lambda text: european(text, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "quoted decimal commas": lambda text: quoted(text).encode(),
    "rows in one cell": lambda text: "".join(f'"{line}";;\n' for line in text.splitlines()).encode(),
    "minus signs": lambda text: re.sub(r"-(?=\d)", "\u2212", text).encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="scope.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        scope = ScopeFile(tmp_path / name)
        return scope, *map(np.concatenate, zip(*scope.blocks(), strict=True))

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_the_same_however_it_is_saved(read, layout):
    text, names = LAYOUTS[layout]
    for how, save in SAVES.items():
        scope, time, values = read(save(text))
        assert [(channel.name, channel.unit) for channel in scope.channels] == [(name, "V") for name in names], how
        assert len(scope.notices) == len(NOTICES.get(layout, [])), (how, scope.notices)
        assert all(map(str.__contains__, scope.notices, NOTICES.get(layout, []))), (how, scope.notices)
        np.testing.assert_allclose(time, TIME, atol=1e-13, err_msg=how)
        np.testing.assert_allclose(values, np.column_stack([ONE, TWO][: len(names)]), err_msg=how)


def test_settings_in_a_file_of_their_own(read, tmp_path):
    (tmp_path / "a.csv").write_text("XStart:-1e-6:\nHardwareXStart:-2e-6:\nSignalResolution:1e-7:\n")
    _, time, values = read(rows("{a};{b}"), "a.Wfm.csv")
    np.testing.assert_allclose(time, TIME, atol=1e-13)
    np.testing.assert_allclose(values[:, 1], TWO)


def test_times_that_a_spreadsheet_rounded_to_three_digits_are_restored(read):
    true = -1.2e-4 + 4e-9 * np.arange(60_000)
    scope, time, _ = read(european("TIME (s),CH1 (V)\n" + "".join(f"{t:.2E},1.00E+00\n" for t in true)))
    assert scope.interval == pytest.approx(4e-9, rel=1e-4)
    assert np.abs(time - true).max() < 8e-9
    assert "rounded" in scope.notices[0]


def test_uneven_times_are_kept(read):
    scope, time, _ = read("Time,A1\n0,0\n0.001,5\n0.0011,0\n0.005,5\n")
    assert (scope.interval, list(time)) == (None, [0, 0.001, 0.0011, 0.005])


@pytest.mark.parametrize("mark", ["inf", "Infinity", "\u221e", "9.9E+37"])
def test_samples_beyond_the_screen_are_flagged(read, mark):
    scope, _, values = read(f"TIME,CH1,CH2\n0,{mark},1\n1e-6,1,2\n2e-6,3,3\n3e-6,-{mark},4\n")
    assert [channel.over_range for channel in scope.channels] == [True, False]
    assert list(values[:, 0]) == [3, 1, 3, 1]


@pytest.mark.parametrize(
    "heading",
    [
        "Channel\t:,CH1\nPeriod\t:,T=667.4us\nFrequency:,1kHz\nTime interval\t:,0.10uS\n\nindex,CH1_Voltage(mV)",
        "Sampling Frequency (MHz) =,10\nSample,CH1 (mV)",
        "Sample Interval,100,ns\nPoint,CH1 (mV)",
        "Resolution,8 bit\nSampling rate,(10MS/s)\nNo.,CH1 (mV)",
        "; Sample rate: 10 MHz\nindex,CH1 (mV)",
        "dt = 100 ns\nindex,CH1 (mV)",
    ],
)
def test_a_sample_interval_in_any_words(read, heading):
    scope, _, values = read(f"{heading}\n" + rows("{i},{mv:.2f}"))
    assert scope.interval == pytest.approx(STEP)
    np.testing.assert_allclose(values[:, scope.column("CH1")], ONE)


def test_units_in_cyrillic(read):
    _, time, values = read(
        "\u0412\u0440\u0435\u043c\u044f,VCC\n(\u043c\u043a\u0441),(\u043c\u0412)\n" + rows("{us:.1f},{mv:.0f}")
    )
    np.testing.assert_allclose(np.column_stack([time, values]), np.column_stack([TIME, ONE]), atol=1e-13)


def test_samples_alone_below_their_settings(read):
    scope, *_ = read("Sample Rate,10MS/s\nCH2 (V)\n" + rows("{a}"))
    assert (scope.channels[0].name, scope.interval) == ("CH2", pytest.approx(STEP))


def test_adc_codes_are_scaled_only_where_their_zero_is_known(read):
    scope, _, values = read(instek(2) + rows("{code},,-{code},,"))
    np.testing.assert_allclose(values, np.column_stack([ONE, -ONE]), atol=0.021)
    assert [channel.name for channel in scope.channels] == ["CH1", "CH2"]
    assert "ADC codes" in scope.notices[0]
    scope, *_ = read(instek(1, position=-2) + rows("{code},"))
    assert scope.channels[0].unit == ""
    assert "ADC codes" in scope.notices[0]


@pytest.mark.parametrize(
    ("heading", "notice"),
    [("CH1", "may be millivolts or ADC codes"), ("CH1 (dBV)", "not in volts"), ("CH1 [ADC]", "not in volts")],
)
def test_samples_that_cannot_be_volts_have_no_unit(read, heading, notice):
    scope, *_ = read(f"Time (s),{heading}\n" + rows("{t:e},{mv:.0f}"))
    assert scope.channels[0][:2] == ("CH1", "")
    assert notice in scope.notices[0]


@pytest.mark.parametrize(
    ("heading", "cell", "names"),
    [
        ("Time (s),D7-D0", "0x{i:02X}", "D0 D7"),
        ("Time (s),D8-D15", "{i:e}", "D8 D15"),
        ("Time (s),D[7:0]", "0b{i:08b}", "D0 D7"),
        ("Time (s),Pod", "0x{i:04x}", "Pod[0] Pod[15]"),
        ("#timebase=1(ns)\n,#threshold=1400(mv)\n#size=40", "{i}", "D0 D15"),
    ],
)
def test_lines_that_are_packed_into_one_number(read, heading, cell, names):
    scope, _, values = read(f"{heading}\n" + rows("{t:e}," + cell))
    assert f"{scope.channels[0].name} {scope.channels[-1].name}" == names
    assert list(values @ 2 ** np.arange(values.shape[1])) == list(range(COUNT))
    assert {channel.unit for channel in scope.channels} == {"logic"}


def test_a_row_between_the_heading_and_the_samples_is_named(read):
    scope, *_ = read("Time (s),A (V)\nError,4.9\n" + rows("{t:e},{a}"))
    assert "the row 'Error' below its heading" in scope.notices[0]


def test_a_column_that_holds_no_numbers_is_named(read):
    scope, *_ = read("Time (s),A (V),State,CH4\n" + rows("{t:e},{a},idle,"))
    assert "'CH4' is left out" in scope.notices[1]
    assert "column 3 (State) is left out" in scope.notices[0]


def lecroy_files(folder, second=LECROY, shift=0.0, count=COUNT):
    (folder / "C1Trace00007.csv").write_text(LECROY + rows("{t:e},{a}"))
    samples = "".join(f"{t + shift:e},{b}\n" for t, b in zip(TIME[:count], TWO, strict=False))
    (folder / "C3Trace00007.csv").write_text(second + samples)
    return sorted(folder.iterdir())


def test_a_file_for_each_channel_is_one_capture(tmp_path, monkeypatch):
    monkeypatch.setattr(scope_rows, "BLOCK_CHARACTERS", 100)
    scope = open_scope(lecroy_files(tmp_path, shift=STEP / 3))
    time, values = map(np.concatenate, zip(*scope.blocks(), strict=True))
    np.testing.assert_allclose(time, TIME, atol=1e-13)
    np.testing.assert_allclose(values, np.column_stack([ONE, TWO]))
    assert [scope.column(name) for name in ("CH1", "3", "C3Trace00007.csv")] == [0, 1, 1]


def test_a_file_names_its_own_channel_and_equal_names_give_way_to_those_of_the_files(tmp_path):
    for name, channel in (("F0000CH1", "CH4"), ("vcc", "CH2"), ("rst", "CH2")):
        (tmp_path / f"{name}.CSV").write_text(beside((channel, ONE)))
    assert [channel.name for channel in open_scope(sorted(tmp_path.iterdir())).channels] == ["CH4", "rst", "vcc"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shift": 3 * STEP}, "not on one time base"),
        ({"count": 30}, "40 samples .* 30 samples"),
        ({"second": LECROY.replace(":30", ":41")}, "two acquisitions"),
    ],
)
def test_files_of_two_acquisitions_are_not_joined(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"C1Trace00007.csv and .*C3Trace00007.csv .*{cause}"):
        open_scope(lecroy_files(tmp_path, **change))


def test_channels_are_found_under_any_usual_spelling(read):
    scope, *_ = read(LAYOUTS["rohde & schwarz"][0])
    assert [scope.column(name) for name in ("C2", "ch2", "Channel 2", "2", "1")] == [1, 1, 1, 1, 0]
    with pytest.raises(InputError, match="no channel is named 'CH3'. The file has C1, C2"):  # noqa: RUF043
        scope.column("CH3")


def test_fewer_samples_than_announced_are_reported(read):
    scope, *_ = read(LAYOUTS["siglent"][0].replace("Analog:40", "Analog:1400"))
    assert "40 of the 1,400 samples" in scope.notices[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (bytes(range(256)) * 3, "not a text file"),
        ("name,price\nnuts,cheap\n", "no rows of samples"),
        ("TIME,CH1\n", "no rows of samples"),
        ("TIME,CH1\n0,1\n", "span no time"),
        (rows("{a}"), "needs a time column"),
        ("X,CH1\nSequence,Volt\n" + rows("{i},{a}"), "needs a time column"),
        (rows("{a},{b}"), "does not rise"),
        ("Time,A,B\n#VALUE!,0,1\n" + PLAIN, "line 2: the time is missing"),
        ("Time,A,B\n,0,1\n" + PLAIN, "line 2: the time is missing"),
        ("Time,A,B\n(0.1),0,1\n(0.2),0,1\n" + PLAIN, "line 2: '.0.1.' is not a number"),
        ("Time,A,B\n-1,OVER,1\n" + PLAIN, "line 2: 'OVER' is not a number"),
        ("Time,A,B\n" + "(0.1),0,1\n" * 400 + PLAIN, "line 2: the time '.0.1.' is not a number"),
        ("Zeit,A\n" + rows("10:20:{i:02},{a}"), "line 2: the time '10:20:00' is not a number"),
        (PLAIN.replace("-1.900000e-06", "#####"), "line 2: a sample is missing"),
        ("Time,A\n" + rows('{t:e},"4,960.{i}"'), "line 2: '4,960.0' has a thousands separator"),
        ("Time;A\n0,5;1\n" + rows("1.0{i:02},5;2"), "line 3: '1.000,5' has a thousands separator"),
        ("Time;A;B\n" + rows("1.0{i:02},5;2.000,5;1"), "line 2: '1.000,5' has a thousands separator"),
        ("Time;A\n0,5;1\n" + rows("1 0{i:02},5;2"), "line 3: '1 000,5' has a thousands separator"),
        (PLAIN.replace("4.600e+00", '"4,600.0"'), "line 2: '4,600.0' has a thousands separator"),
        (rows("{a},{b},{t:e}"), "the first column does not rise like a time, and column 3 does"),
        ("CH1,X,CH2,Start,Increment\nVolt,Sequence,Volt,0,1e-7\n" + rows("{a},{i},{b}"), "'Sequence' is column 2"),
        ("Increment,Start,CH1,X\n1e-7,0,Volt,Sequence\n" + rows(",,{a},{i}"), "'Sequence' is column 4"),
        ("Time,A\n" + rows("{i}0,{a}"), "whole numbers"),
        ("Time (ms),A\n" + rows("{falling},{a}"), "falls from row to row"),
        ("Frequency (Hz),A\n" + rows("{i}.5,{a}"), "not a time"),
        ("TIME,A,TIME,B\n" + rows("{t:e},{a},{us:e},{b}"), "a time column for each channel"),
        (b"#9000001234WAVEDESC\0\0", "LeCroy's binary format"),
        (PLAIN + PLAIN, "does not rise"),
        (PLAIN[:-3], "line 40: the file is truncated"),
        (PLAIN[:-5], "line 40: the file is truncated"),
        (PLAIN[:-14], "line 40: the file is truncated"),
        (PLAIN.replace("4.600e+00", "4.6OO"), "line 2: '4.6OO' is not a number"),
        (PLAIN.replace("4.600e+00", ""), "line 2: a sample is missing"),
        (PLAIN.replace("4.600e+00", "NaN"), "line 2: a sample is missing"),
        ("TIME,CH1\n" + rows("{t:.7f},{a:.2f}").replace(".", ","), "both as separators and as decimal marks"),
    ],
)
def test_a_faulty_file_gets_its_cause(read, content, message):
    with pytest.raises(InputError, match=f"scope.csv.*{message}"):
        read(content)


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(scope_rows, "BLOCK_CHARACTERS", 1 << 16)
    monkeypatch.setattr("pytest_emvl1._captures.files.scope.KEPT_NUMBERS", 1000)

    def peak(count):
        path = tmp_path / "long.csv"
        path.write_text("TIME,CH1\n" + "".join(f"{i * 1e-8:.8e},{i % 7}\n" for i in range(count)))
        tracemalloc.start()
        try:
            assert sum(block.values.sum() for block in ScopeFile(path).blocks()) == 3 * count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(140_000) < 1.2 * peak(14_000)
