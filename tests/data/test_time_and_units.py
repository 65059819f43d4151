"""Order, zones, units, joined names and wrapping, in tables of one clock."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import faultgraph as fg
from faultgraph.core.errors import FaultgraphWarning, UsageError
from faultgraph.data import source
from faultgraph.data.binding import bind

RANDOM = np.random.default_rng(0)
ECHO = {"inputs": ["y"], "outputs": {"echo": "y"}}
NIGHTS = {
    "autumn": datetime(2025, 10, 25, 20, tzinfo=UTC),
    "spring": datetime(2025, 3, 29, 20, tzinfo=UTC),
}


def test_a_file_that_runs_newest_first_is_played_in_time_order(tmp_path, cli):
    level = 20 + 0.3 * RANDOM.normal(size=600) + 3 * (np.arange(600) >= 400)
    stamps = [datetime(2025, 5, 12) + timedelta(minutes=at) for at in range(600)]
    pl.DataFrame({"time": stamps, "level": level}).reverse().write_csv(tmp_path / "a.csv")
    done = cli("run", "auto", tmp_path / "a.csv")
    assert "level rose" in done.out and "at about sample 400" in done.out
    assert "newest first" in done.err and "warning" not in done.err
    assert fg.read(tmp_path / "a.csv")["time"].to_list() == stamps


def local_log(night, minutes, tags=1):
    instants = [NIGHTS[night] + timedelta(minutes=at) for at in range(0, 720, minutes)]
    stamps = [f"{each.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M}" for each in instants]
    return instants, [
        f"{stamp},t{tag},{at}\n" for at, stamp in enumerate(stamps) for tag in range(tags)
    ]


@pytest.mark.parametrize("night", NIGHTS)
@pytest.mark.parametrize("minutes", [1, 15, 60])
@pytest.mark.parametrize(
    "order", [list, reversed, lambda rows: sorted(rows, key=lambda row: row[17:19])]
)
def test_a_zone_settles_the_repeated_and_the_missing_hour(load, monkeypatch, night, minutes, order):
    monkeypatch.setattr(source, "BLOCK", 997)
    instants, rows = local_log(night, minutes, tags=2)
    frame, said = load(
        "".join(["time,tag,value\n", *order(rows)]), timezone="Europe/Berlin", tags="tag"
    )
    assert frame.rows() == [(instant, at, at) for at, instant in enumerate(instants)]
    assert not said


@pytest.mark.parametrize("night", NIGHTS)
@pytest.mark.parametrize("minutes", [1, 15, 60])
def test_without_a_zone_the_change_of_the_clocks_is_named(load, night, minutes):
    text = "".join(["time,place,y\n", *local_log(night, minutes)[1]])
    said = load(text)[1]
    assert "daylight saving time" in said and "`timezone=" in said
    assert not load(text, timezone="Europe/Berlin")[1]


def test_a_time_that_a_zone_does_not_have_and_a_zone_that_is_unknown(load):
    text = "time,y\n2025-03-30 01:30,1\n2025-03-30 02:30,2\n2025-03-30 03:30,3\n"
    assert (
        "does not exist in Europe/Berlin is read as no stamp (line 3)"
        in load(text, timezone="Europe/Berlin")[1]
    )
    with pytest.raises(UsageError, match="Did you mean 'Europe/Berlin'"):
        load(text, timezone="Europe/Berln")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["960 W", "1.003 kW", "990 W"], [960, 1003, 990]),
        (["1,5 kW", "2,25 kW", "900 W", "1 MW"], [1.5, 2.25, 0.9, 1000]),
        (["2 m³/h", "3 m³/h", "500 dm³/h"], [2, 3, 0.5]),
        (["900mV", "1.1V"], [900, 1100]),
    ],
)
def test_units_that_differ_by_a_prefix_come_to_one(load, cells, values):
    frame, said = load("t;y\n" + "".join(f"{at};{cell}\n" for at, cell in enumerate(cells)))
    assert (frame["y"].to_list(), said) == (pytest.approx(values), "")


def test_other_units_are_missing_and_both_are_named(load):
    frame, said = load("y\n21.5 °C\n22.5 °C\n70.1 °F\n")
    assert frame["y"].to_list() == [21.5, 22.5, None]
    assert "'y' is in °C, and a value in °F is read as missing (line 4)" in said


JOINED = ["Time", "Pump 1 Flow", "Pump 1 Pressure", "Pump 2 Flow", "Pump 2 Pressure"]


def test_a_header_in_merged_cells_gives_joined_names_and_the_old_ones_bind(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "Time")
        sheet.merge_range("B1:C1", "Pump 1")
        sheet.merge_range("D1:E1", "Pump 2")
        sheet.write_row("B2", ["Flow", "Pressure"] * 2)
        for at in range(20):
            sheet.write_row(2 + at, 0, range(at, at + 5))
    assert fg.read(tmp_path / "a.xlsx").columns == JOINED
    old = bind(tmp_path / "a.xlsx", {"x": "vector"}, {"x": "Pump 1,column_3,Pump 2,column_5"})
    assert old.values["x"][0].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("above", "names"),
    [
        (",Pump 1,Pump 1,Pump 2,Pump 2\nTime,Flow,Pressure,Flow,Pressure", JOINED),
        (",Pump 1,,Pump 2,\nTime,Flow,Pressure,Flow,Pressure", JOINED),
        ("Time,Pump 1,,Pump 2,\n,Flow,Pressure,Flow,Pressure\ns,l/s,bar,l/s,bar", JOINED),
        ("Time,a,a,b,b\ns,l/s,bar,l/s,bar", ["Time", "a", "a_2", "b", "b_2"]),
        (",Pump 1,,Pump 2,\nTime,a,b,c,d", ["Time", "a", "b", "c", "d"]),
    ],
)
def test_two_rows_are_joined_only_if_one_is_not_enough(load, above, names):
    assert load(above + "\n" + "".join(f"{at},1.5,2,3,4\n" for at in range(9)))[0].columns == names


TRUTHS = {
    360: 357 + 4 * RANDOM.normal(size=400),
    65536: 60000.0 + np.cumsum(RANDOM.poisson(200, 400)),
    10000: np.cumsum(RANDOM.uniform(0, 100, 400)),
}


@pytest.mark.parametrize("period", TRUTHS)
def test_wrap_unwraps_and_without_it_a_warning_names_it(tmp_path, cli, period):
    truth = TRUTHS[period]
    frame = pl.DataFrame({"y": truth % period, "other": 500.0 * (np.arange(400) % 2)})
    frame.write_csv(tmp_path / "a.csv")
    assert f"give --wrap {period}." in cli("run", "auto", tmp_path / "a.csv").err
    assert "--wrap" not in cli("run", "auto", tmp_path / "a.csv", "--wrap", period).err
    with pytest.warns(FaultgraphWarning, match=f"`wrap={period}`"):
        fg.load(ECHO).run(frame)
    unwrapped = fg.read(tmp_path / "a.csv", wrap={"y": period})
    np.testing.assert_allclose(np.diff(unwrapped["y"]), np.diff(truth))
    assert unwrapped["other"].equals(frame["other"])
    for part in (frame[:333], frame[333:]):
        result = fg.load(ECHO).run(part, wrap=period, state=tmp_path / "s")
    np.testing.assert_allclose(result["echo"], unwrapped["y"][333:])


@pytest.mark.parametrize(
    "values",
    [
        np.tile([0.0] * 20 + [255.0] * 20, 10),
        np.tile([1.0] * 20 + [999.0] * 20, 10) + RANDOM.uniform(-1, 1, 400),
        RANDOM.uniform(0, 360, 400),
        np.tile(np.linspace(0, 310, 100), 4),
        RANDOM.normal(size=400),
    ],
    ids=["a switch", "a noisy switch", "noise", "a tank that is emptied", "unit noise"],
)
@pytest.mark.filterwarnings("error")
def test_other_jumps_are_not_taken_for_wrapping(values):
    assert len(fg.load(ECHO).run(pl.DataFrame({"y": values}))["echo"]) == 400


def test_by_may_be_repeated(tmp_path, cli):
    rows = [
        (
            site,
            asset,
            10.0 * (site == "north")
            + RANDOM.normal()
            + 5 * (at >= 200 and site + asset == "southp2"),
        )
        for at in range(400)
        for site in ("north", "south")
        for asset in ("p1", "p2")
    ]
    pl.DataFrame(rows, schema=["site", "asset", "y"], orient="row").write_csv(tmp_path / "a.csv")
    lines = cli("run", "auto", tmp_path / "a.csv", "--by", "site", "--by", "asset").out.splitlines()
    assert lines[0].startswith("south:p2: change") and lines[0].endswith("sample 200")
    assert "4 streams, 1,600 samples, 0 missing, 1 alarm" in lines[1]


def test_a_column_of_modes_reaches_a_graph_from_any_data(tmp_path):
    graph = fg.load({"inputs": ["mode", "y"], "outputs": {"on": 'y * (mode == "RUN")'}})
    data = {"mode": ["RUN", "off", " run", "STOP"], "y": [1.0, 2.0, 3.0, 4.0]}
    pl.DataFrame(data).write_csv(tmp_path / "a.csv")
    for given in (data, pl.DataFrame(data), pl.DataFrame(data).to_pandas(), tmp_path / "a.csv"):
        assert list(graph.run(given)["on"]) == [1, 0, 3, 0]
