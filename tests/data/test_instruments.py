"""Exports in the shapes that oscilloscopes, loggers, historians and seismographs give them."""

from datetime import datetime

import numpy as np
import pytest

from faultgraph.core.errors import DataError
from faultgraph.data import source
from faultgraph.data.binding import bind

U = [0.5, -1.25, 2.0, 3.75, -4.5, 5.125, 0.25, 7.5]
Y = [10.5, 9.25, -3.5, 4.0, 1234.5, 6.75, 8.0, 2.5]


def european(text):
    return text.replace(",", ";").replace(".", ",")


def lines(template):
    return "".join(template.format(at=at, t=at / 4, u=U[at], y=Y[at]) + "\n" for at in range(8))


def beside(settings, template):
    """Settings in the first rows, wherever the template has `@`."""
    cells = settings + ["," * settings[0].count(",")] * 8
    rows = lines(template).splitlines(keepends=True)
    return "".join(row.replace("@", cell) for row, cell in zip(rows, cells, strict=False))


SEGMENT = "Date\t2020/01/02\t2020/01/02\nX0\t{0}\t{0}\nX_Value\tu\ty\tComment\n"
TIMED = lines("{t}\t{u}\t{y}").splitlines(keepends=True)
TWO_CHANNELS = {
    "settings beside, with units": beside(["Length,8,Points", "Step,0.25,s"], "@,{t},{u},{y}"),
    "settings beside each channel": beside(["Length,8", "Source,CH1"], "@,,{t},{u},,@,,{t},{y},"),
    "a setting of three words": "Source,CH1,CH2\nSecond,Value,Other\n" + lines("{t},{u},{y}"),
    "time for each channel": "X_Value\tu\tX_Value\ty\n" + lines("{t}\t{u}\t{t}\t{y}"),
    "segments": "".join([SEGMENT.format(0), *TIMED[:5], SEGMENT.format(1.25), *TIMED[5:]]),
    "an interval between commas": "Delta_X,0.25,0.25,\nX_Value,u,y,Comment\n" + lines(",{u},{y}"),
    "a counter": "Number,Time,u,y\n" + lines("{at},{t},{u},{y}"),
    "a blank after the sign": "t,u,y\n" + lines("{t},{u:=+8},{y:=+9}"),
    "fixed widths that touch": "t u y\n" + lines("{t:.3f}{u:6.3f} {y:.3f}"),
    "minutes and seconds": "time,u,y\n" + lines("00:{t:05.2f},{u},{y}"),
    "a pandas timedelta": "time,u,y\n" + lines("0 days 00:00:{t:05.2f},{u},{y}"),
}


@pytest.mark.filterwarnings("ignore:.*(repeated header|Comment)")
@pytest.mark.parametrize("name", TWO_CHANNELS)
def test_the_channels_and_their_time_are_found_and_nothing_else(tmp_path, name):
    (tmp_path / "export").write_text(TWO_CHANNELS[name])
    recording = bind(tmp_path / "export", {"x": "vector"})
    assert recording.values["x"].T.tolist() == [U, Y]
    assert list(recording.times.stamps) == [at / 4 for at in range(8)]


@pytest.mark.parametrize("rows", [3, 8])
def test_a_lone_channel_after_an_empty_column_keeps_its_name(load, rows):
    settings = "".join(f"Setting {name}\t1\t\n" for name in "ABCDE")
    frame, _ = load(settings + "X_Value\ty\tComment\n" + "".join(f"\t{y}\n" for y in Y[:rows]))
    assert frame["y"].to_list() == Y[:rows]


def test_a_channel_may_end_before_the_other(load):
    frame, _ = load("X_Value\tu\ty\n" + lines("\t{u}\t{y}") + lines("\t{u}\t") * 3)
    assert (frame["u"].to_list(), frame["y"].to_list()) == (U * 4, Y + [None] * 24)


@pytest.mark.parametrize(
    "head", ["u\ty\nDescription\tHead\n", "u\ty\nUnits\tfurlongs\n", "#u\ty\n#m/s\thPa\n"]
)
def test_descriptions_and_units_are_no_names(load, head):
    assert load(head + lines("{u}\t{y}"))[0].columns == ["u", "y"]


def test_a_tag_that_is_mostly_off_and_else_constant_is_still_numbers(load):
    frame, said = load("u,y\n" + lines("{u},Scan Off") * 3 + lines("{u},0"))
    assert frame["y"].to_list() == [None] * 24 + [0] * 8
    assert "'Scan Off' in column 'y' is read as missing (24 times" in said


def test_a_day_may_end_at_24_hours(load):
    stamps = ["2021-03-10 23:00:00", "2021-03-10 24:00:00", "2021-03-11 01:00:00"]
    frame, said = load("time,y\n" + "".join(f'"{stamp}",1\n' for stamp in stamps))
    assert (frame["time"][1], said) == (datetime(2021, 3, 11), "")


def test_an_oscilloscope_with_settings_above(tmp_path):
    path = tmp_path / "scope.csv"
    path.write_text(
        '"Points =",8,\n"Channel Data","CH 1","CH 2"\n"Probe = ",10,1\n"Invert = ","NO","NO"\n'
        '"Time (s)","Voltage (V)","Voltage (V)"\n'
        + "".join(f"{at * 2}E-9,{U[at]},{Y[at]}\n" for at in range(8))
        + ",,\n"
    )
    recording = bind(path, {"u": "scalar", "y": "scalar"}, {"u": "#2", "y": "ch 2"})
    assert (recording.values["u"].tolist(), recording.values["y"].tolist()) == (U, Y)
    assert recording.times[1] == 2e-9


def test_an_oscilloscope_with_settings_beside(tmp_path):
    settings = ["Length,8", "Interval,2e-6", "Point,1", ",", "Source,CH2", "Scale,1e-2", ",", ","]
    path = tmp_path / "scope.csv"
    path.write_text("".join(f"{settings[at]},,  {at * 2e-6:.9f}, {Y[at]},\n" for at in range(8)))
    recording = bind(path, {"y": "scalar"})
    assert (recording.values["y"].tolist(), recording.times[1]) == (Y, 2e-6)


def test_a_measurement_file_in_segments_with_a_stated_interval(load):
    head = (
        "Channels\t2\t\nSamples\t4\t4\nX0\t0\t0\nDelta_X\t2,5E-1\t2,5E-1\nX_Value\tu\ty\tComment\n"
    )
    rows = [european(f"\t{u}\t{y}\n") for u, y in zip(U, Y, strict=True)]
    later = head.replace("X0\t0\t0", "X0\t1\t1")
    frame, _ = load(
        "Version\t2\n\t\n" + head + "".join(rows[:4]) + "\t\n" + later + "".join(rows[4:])
    )
    assert frame.select("X_Value", "u", "y").rows() == [(at / 4, U[at], Y[at]) for at in range(8)]


def test_a_logger_with_four_header_lines(load):
    head = '"TOA5","Hut","CR1000","77"\n"TIMESTAMP","RECORD","u","y"\n"TS","RN","V","C"\n'
    rows = [f'"2016-08-01 00:0{at}:00",{at},{U[at]},"{Y[at]}"\n' for at in range(8)]
    frame, said = load(head + '"","","Avg","Smp"\n' + "".join(rows))
    assert (frame.columns, frame["y"].to_list(), said) == (["TIMESTAMP", "RECORD", "u", "y"], Y, "")


def test_one_signal_wrapped_over_lines_never_passes_for_columns(load):
    def wrapped(values):
        lines = (values[at : at + 5] for at in range(0, len(values), 5))
        return "".join("".join(f"{value:14.7E}" for value in line) + "\n" for line in lines)

    values = [float((at - 100) ** 2 - 5000) for at in range(200)]
    head = "STRONG MOTION RECORD\nACCELERATION IN UNITS OF G\nNPTS=  {}, DT=   0.005 SEC\n"
    for count in (200, 198):
        frame, _ = load(head.format(count) + wrapped(values[:count]))
        assert frame.rows() == [(value,) for value in values[:count]]
    with pytest.raises(DataError, match="`wrapped=True`"):
        load(wrapped(values))
    assert load(wrapped(values), wrapped=True)[0].shape == (200, 1)
    assert load(wrapped(values), wrapped=False)[0].shape == (40, 5)


NOISE = np.random.default_rng(0).normal(size=203).round(4).tolist()


def record(head, form="{:12.4f}", values=NOISE):
    rows = (values[at : at + 5] for at in range(0, len(values), 5))
    return head + "".join("".join(map(form.format, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        record("RECORD\nUNITS OF G\n203    0.0100    NPTS, DT\n"),
        record("RECORD\n203 points of acceleration\n") + "-- End of data for channel 1 --\n",
        record("RECORD\nNPTS= 203\n", "{:7.4f}"),
    ],
    ids=["numbers first", "a last line of text", "widths that touch"],
)
def test_a_wrapped_signal_is_known_by_its_stated_length(load, text):
    assert load(text)[0].to_series().to_list() == NOISE


@pytest.mark.parametrize(("stated", "block"), [(9000, source.BLOCK), (20_000, 9000)])
def test_a_record_whose_length_cannot_be_confirmed_is_asked_about(load, monkeypatch, stated, block):
    monkeypatch.setattr(source, "BLOCK", block)
    with pytest.raises(DataError, match="`wrapped=True`"):
        load(record(f"RECORD\nNPTS= {stated}, DT= .005 SEC\n", values=NOISE[:200] * 100))


def test_columns_under_a_count_of_their_rows_stay_columns(load):
    assert load(record("Samples = 40\n", values=NOISE[:200]))[0].shape == (40, 5)
