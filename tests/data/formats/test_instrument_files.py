"""Each instrument format, on files that its own library writes."""

import sys
import warnings
import wave
from datetime import UTC, datetime

import asammdf
import h5py
import nptdms
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from scipy.io import savemat

import faultgraph as fg
from faultgraph.core.errors import DataError, FaultgraphWarning, UsageError
from faultgraph.data.binding import bind

T = np.arange(100) / 100
FAST, SLOW = np.sin(7 * T), np.arange(20.0) ** 2
UY = {"u": "scalar", "y": "scalar"}


@pytest.fixture(autouse=True)
def no_warnings(request):
    """Unless a test says that it expects some."""
    if not request.node.get_closest_marker("filterwarnings"):
        warnings.simplefilter("error", FaultgraphWarning)


def check_two_rates(path, fast="fast", slow="slow"):
    """One table, in which the slow channel is missing between its readings, or held as `u`."""
    frame = fg.read(path)
    np.testing.assert_allclose(frame["time"], T, atol=1e-9)
    np.testing.assert_allclose(frame[fast], FAST)
    assert frame[slow].is_not_null().arg_true().to_list() == list(range(0, 100, 5))
    np.testing.assert_allclose(
        bind(path, UY, {"u": "slow", "y": "fast"}).values["u"], SLOW.repeat(5)
    )


def test_tdms_waveforms_at_two_rates_with_a_scale(tmp_path):
    scale = {
        "NI_Scaling_Status": "unscaled",
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.5,
        "NI_Scale[0]_Linear_Y_Intercept": 1.0,
    }
    with nptdms.TdmsWriter(tmp_path / "a") as writer:
        fast = nptdms.ChannelObject("A", "fast", FAST, {"wf_increment": 0.01})
        slow = nptdms.ChannelObject("B", "slow", 2 * (SLOW - 1), {"wf_increment": 0.05} | scale)
        writer.write_segment([fast, slow])
    check_two_rates(tmp_path / "a")


def test_tdms_groups_with_a_time_channel_and_the_same_names(tmp_path):
    stamps = np.datetime64("2024-03-01") + np.arange(20).astype("m8[s]")
    with nptdms.TdmsWriter(tmp_path / "a") as writer:
        for group, values in (("A", SLOW), ("B", -SLOW)):
            channels = [("Stamp", stamps), ("flow", values)]
            writer.write_segment([nptdms.ChannelObject(group, *each) for each in channels])
    frame = fg.read(tmp_path / "a")
    assert frame.columns == ["time", "A/flow", "B/flow"]
    assert frame.row(3) == (datetime(2024, 3, 1, 0, 0, 3), 9, -9)


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_at_two_rates_with_a_conversion(tmp_path, version):
    with asammdf.MDF(version=version) as mdf:
        mdf.append([asammdf.Signal(FAST, T, name="fast", unit="V")])
        raw = (2 * SLOW + 6).astype(np.int16)
        mdf.append([asammdf.Signal(raw, T[::5], name="slow", conversion={"a": 0.5, "b": -3})])
        check_two_rates(mdf.save(tmp_path / "a"))


def test_mdf_with_invalid_samples_and_a_table_of_words(tmp_path):
    words = {"val_0": 0, "text_0": b"STOP", "val_1": 1, "text_1": b"RUN"}
    with asammdf.MDF(version="4.10") as mdf:
        flow = asammdf.Signal(SLOW[:4], T[:4], name="flow", invalidation_bits=SLOW[:4] == 4)
        mode = asammdf.Signal(np.uint8([0, 1, 1, 0]), T[:4], name="mode", conversion=words)
        mdf.append([flow, mode])
        frame = fg.read(mdf.save(tmp_path / "a"))
    assert frame["flow"].to_list() == [0, 1, None, 9]
    assert frame["mode"].to_list() == ["STOP", "RUN", "RUN", "STOP"]


def test_hdf5_groups_with_their_own_time(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["one/time"], file["one/fast"] = T, FAST
        file["two/time"], file["two/slow"] = T[::5], (2 * SLOW + 6).astype(np.int16)
        file["two/slow"].attrs.update(scale_factor=0.5, add_offset=-3)
    check_two_rates(tmp_path / "a", "one/fast", "two/slow")


def test_hdf5_datasets_that_state_their_rates(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["fast"], file["slow"] = FAST, SLOW
        file["fast"].attrs["sample_rate"], file["slow"].attrs["dt"] = 100, 0.05
    check_two_rates(tmp_path / "a")


def test_hdf5_with_records_dates_and_a_fill_value_and_no_link_is_followed(tmp_path):
    with h5py.File(tmp_path / "other", "w") as file:
        file["secret"] = SLOW[:3]
    with h5py.File(tmp_path / "a", "w") as file:
        file["time"], file["level"] = [0, 1, 2], [1.5, -999, 3.5]
        file["time"].attrs["units"] = "hours since 2024-03-01 06:00"
        file["level"].attrs["_FillValue"] = -999
        file["log"] = np.rec.fromarrays([[4, 5, 6]], names="flow")
        file["link"] = h5py.ExternalLink(tmp_path / "other", "secret")
    rows = fg.read(tmp_path / "a").to_dicts()
    assert rows[1] == {"level": None, "time": datetime(2024, 3, 1, 7), "log.flow": 5}


def test_mat_73_is_transposed_and_has_only_numbers_for_signals(tmp_path):
    def put(group, name, values, kind="double"):
        group[name] = np.atleast_2d(values)
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        put(file, "tout", T)
        put(file, "x", [FAST, -FAST])
        put(file, "note", np.full((100, 1), 65, np.uint16), "char")
        put(file, "z", np.rec.fromarrays([T, T], names="real,imag"))
        put(file, "series", np.ones(100, np.uint32), "timeseries")
        put(file.create_group("#subsystem#"), "MCOS", np.ones(500, np.uint8), "uint8")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    with pytest.warns(FaultgraphWarning) as caught:
        recording = bind(tmp_path / "a.mat", {"y": "vector"})
    assert recording.labels["y"] == ("x[0]", "x[1]")
    np.testing.assert_array_equal(recording.values["y"].T, [FAST, -FAST])
    assert recording.times[50] == 0.5
    assert ["'series'" in str(caught[0].message), "complex: 'z'" in str(caught[1].message)] == [
        1,
        1,
    ]


@pytest.mark.filterwarnings("ignore:.*a gap in time")
def test_simulinks_tout_is_time_although_its_steps_vary(tmp_path):
    savemat(tmp_path / "a.mat", {"yout": FAST[:, None], "tout": T[:, None] ** 3})
    recording = bind(tmp_path / "a.mat", {"y": "vector"})
    assert (recording.labels["y"], recording.times[50]) == (("yout",), 0.125)


def with_time(times, **signals):
    fields = [(name, object) for name in ("values", "dimensions", "label")]
    parts = np.array([(values, 1, label) for label, values in signals.items()], dtype=fields)
    return {"time": times[:, None], "signals": parts, "blockName": "model/Scope"}


def test_simulinks_structures_with_time(tmp_path):
    savemat(tmp_path / "a.mat", {"scope": with_time(T, flow=FAST, level=-FAST)})
    assert fg.read(tmp_path / "a.mat").columns == ["scope.time", "flow", "level"]
    recording = bind(tmp_path / "a.mat", UY, {"u": "flow", "y": "scope.signals(2).values"})
    assert (recording.values["y"][9], recording.times[9]) == (-FAST[9], 0.09)
    savemat(tmp_path / "a.mat", {"a": with_time(T, fast=FAST), "b": with_time(T[::5], slow=SLOW)})
    check_two_rates(tmp_path / "a.mat")


def test_text_in_a_mat_file_is_no_signal(tmp_path):
    savemat(tmp_path / "a.mat", {"serial": np.array([f"{n:03}" for n in range(200)]), "y": SLOW})
    assert fg.read(tmp_path / "a.mat").columns == ["y"]


def test_a_modelica_result_with_a_negated_alias_and_a_parameter(tmp_path):
    def texts(*words):
        return np.array([list(word.ljust(11)) for word in words])

    matrices = {
        "Aclass": texts("Atrajectory", "1.1", "", "binNormal"),
        "name": texts("Time", "R.i", "R.R", "C.i"),
        "description": texts("[s]", "[A]", "[Ohm]", "[A]"),
        "dataInfo": np.array([[0, 1, 0, 0], [2, 2, 0, 0], [1, 2, 0, 0], [2, -2, 0, 0]]),
        "data_1": np.array([[0, 5.0], [1, 5.0]]),
        "data_2": np.column_stack([T, FAST]),
    }
    savemat(tmp_path / "a.mat", matrices, format="4")
    assert fg.read(tmp_path / "a.mat").to_dicts()[9] == {
        "time": 0.09,
        "R.i": FAST[9],
        "C.i": -FAST[9],
    }


COMTRADE = """Station,1,1999
2,1A,1D
1,IA,,,A,0.5,1,0,-99,99,1,1,P
1,trip,,,0
50
1
1000,4
01/03/2024,06:00:00.000000
01/03/2024,06:00:00.000000
ASCII
1
"""


def test_comtrade_is_scaled_and_a_short_file_is_not_padded(tmp_path):
    (tmp_path / "A.CFG").write_text(COMTRADE)
    with pytest.raises(DataError, match=r"\.dat file must be beside it"):
        fg.read(tmp_path / "A.CFG")
    (tmp_path / "A.DAT").write_text("1,0,10,0\n2,1000,20,0\n3,2000,-4,1\n")
    for name in ("A.CFG", "A.DAT"):
        with pytest.warns(FaultgraphWarning, match="end after 3 of 4 samples"):
            assert fg.read(tmp_path / name).rows() == [(0, 6, 0), (0.001, 11, 0), (0.002, -1, 1)]


@pytest.mark.parametrize("skipped", [0, 5])
def test_twincat_scope_with_a_time_for_each_group(tmp_path, skipped):
    lines = ["Name;Test", "File;a.csv", "Starttime of export;1;Monday", "Endtime of export;2", ""]
    lines += ["Name;fast;Name;slow", "Data-Type;REAL64;Data-Type;INT16", "Unit;V;Unit;(None)", ""]
    for at, value in enumerate(FAST):
        cells = [10 * at, value, *([50 * at, SLOW[at]] if at < 20 else [])]
        lines.append(";".join(map(str, cells)).replace(".", ","))
    (tmp_path / "a.csv").write_text("\n".join([*lines[skipped:], "EOF"]))
    check_two_rates(tmp_path / "a.csv")


@pytest.mark.parametrize("zeros", ["", "000", "000000", "000000000"])
def test_influx_line_protocol_in_any_precision(tmp_path, zeros):
    lines = ["# DML"]
    for at in range(30):
        for site, flow in (("a", at + 0.5), (r"b\ 2", -at)):
            fields = f'flow={flow},count={at}i,on={"tf"[at % 2]},note="a, b=c"'
            lines.append(f"pump,site={site} {fields} {1709272800 + at}{zeros}")
    (tmp_path / "a.lp").write_text("\n".join(lines))
    row = fg.read(tmp_path / "a.lp").row(3, named=True)
    assert row.pop("time") == datetime(2024, 3, 1, 6, 0, 3, tzinfo=UTC)
    shared = {"count": 3, "on": 0, "note": "a, b=c"}
    expected = {"a": shared | {"flow": 3.5}, "b 2": shared | {"flow": -3}}
    assert row == {f"{site}.{k}": v for site, own in expected.items() for k, v in own.items()}
    results = fg.load({"inputs": ["flow"], "outputs": {"y": "flow"}}).run_many(
        tmp_path / "a.lp", by="site"
    )
    assert {site: result["y"][3] for site, result in results.items()} == {"a": 3.5, "b 2": -3}


@pytest.mark.parametrize(
    ("start", "words"),
    [(b"SQLite format 3\0", "SQLite"), (b"TDSh", "index of a TDMS"), (b"\x80\x04\x95", "pickle")],
)
def test_a_known_format_that_cannot_be_read_is_named(tmp_path, start, words):
    (tmp_path / "a").write_text("FEA1,FEA2\n1,2\n3,4\n")
    assert fg.read(tmp_path / "a").shape == (2, 2)
    (tmp_path / "a").write_bytes(start + bytes(500))
    with pytest.raises(DataError, match=words):
        fg.read(tmp_path / "a")


@pytest.mark.parametrize(
    "start",
    [b"TDSm", b"MDF     4.10", b"ULog\x01\x12\x35", b"\x89HDF\r\n\x1a\n", b"MATLAB 7.3 MAT"],
)
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_instrument_file_is_refused(tmp_path, start):
    (tmp_path / "a").write_bytes(start + bytes(range(200)))
    with pytest.raises(DataError):
        fg.read(tmp_path / "a")


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [(b"MDF     4.10", "asammdf", "mdf"), (b"\x89HDF\r\n\x1a\n", "h5py", "hdf5")],
)
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, start, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a").write_bytes(start + bytes(100))
    with pytest.raises(UsageError, match=rf"pip install .*\[{extra}\]"):
        fg.read(tmp_path / "a")


@pytest.mark.parametrize(
    "vectors",
    [
        [[1.0, 2.0]] * 5000 + [[1.0, 2.0, 3.0]] + [[1.0, 2.0]] * 999,
        [None] * 2500 + [[1.0, 2.0]] * 500,
        [[1.0, 2.0]] * 3000 + [None] * 5000,
    ],
    ids=["one is longer", "none at the start", "none at the end"],
)
@pytest.mark.filterwarnings("ignore:.*has not 2 elements")
def test_a_column_of_lists_never_shifts_the_others(tmp_path, monkeypatch, vectors):
    monkeypatch.setattr("faultgraph.data.formats.slices.CELLS_IN_A_BATCH", 8000)
    pl.DataFrame({"x": vectors}, schema={"x": pl.List(float)}).with_columns(
        y=7.0, z=9.0
    ).write_parquet(tmp_path / "a")
    frame = fg.read(tmp_path / "a")
    assert frame.columns == ["x[0]", "x[1]", "y", "z"]
    assert set(frame.rows()) == {(1, 2, 7, 9), (None, None, 7, 9)}
    assert set(bind(tmp_path / "a", {"y": "scalar"}).values["y"]) == {7}


@pytest.mark.parametrize("width", [2, 3, 4])
def test_wav_samples_are_as_stored(tmp_path, width):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, width, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(width, "little", signed=True) for n in (1, 2, -3)))
    assert fg.read(tmp_path / "a.wav")["channel_1"].to_list() == [1, 2, -3]


@pytest.mark.parametrize("first", [0, 30])
def test_elapsed_times_in_a_workbook_pass_24_hours(tmp_path, first):
    hours = np.arange(first, 100)
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "y"])
        sheet.write_column(1, 0, hours / 24, book.add_format({"num_format": "[h]:mm:ss"}))
        sheet.write_column(1, 1, hours)
    assert fg.read(tmp_path / "a.xlsx")["time"].to_list() == list(3600 * hours)


EXPORTS = [
    ("twincat_scope_comma.csv", "var_INT8", 1000, 0, -25, 0.001),
    ("comtrade_ascii.cfg", "IB", 40, 7.8015747, 4.7265015, 1 / 1200),
    ("comtrade_ascii.dat", "IB", 40, 7.8015747, 4.7265015, 1 / 1200),
    ("comtrade_float32.cff", "test/out1", 301, 2.8096931, 44.931446, 0.01),
    ("dymola_circuit.mat", "C1.v", 514, 4, 2.420984, 5),
    ("workspace_with_objects.mat", "ki0", 10001, 0.8633612, -1, None),
    ("daqmx_raw.tdms", "First  Channel", 2000, -0.18402661, 0.00091555528, 2e-5),
    ("px4_flight.ulg", "sensor_combined.gyro_rad[0]", 1298, 0.00296838, 0.00388484, 0.004888),
]


@pytest.mark.parametrize(("file", "name", "count", "first", "last", "step"), EXPORTS)
@pytest.mark.filterwarnings("ignore")
def test_real_instrument_files(shared, file, name, count, first, last, step):
    path = shared / "data" / "exports" / file
    recording = bind(path, {"y": "scalar"}, {"y": name})
    for values in (fg.read(path)[name].drop_nulls(), recording.values["y"]):
        assert [len(values), values[0], values[-1]] == pytest.approx([count, first, last], rel=2e-6)
    if step:
        assert np.median(np.diff(recording.times.stamps)) == pytest.approx(step, rel=1e-3)


@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_a_frame_that_pandas_wrote_to_hdf5(tmp_path, layout):
    index = pd.date_range("2024", periods=20, freq="min")
    frame = pd.DataFrame({"a": SLOW, "b": -SLOW, "n": np.arange(20)}, index=index)
    frame.to_hdf(tmp_path / "a", key="log", format=layout)
    row = fg.read(tmp_path / "a").row(3, named=True)
    assert row == {"log/time": datetime(2024, 1, 1, 0, 3), "log/a": 9, "log/b": -9, "log/n": 3}
