"""The same plant, exported in every layout, gives the same rows."""

import json
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.core.errors import DataError
from faultgraph.data import source
from faultgraph.data.binding import bind
from faultgraph.data.tags import spool

START, ROWS = datetime(2025, 5, 22, 8), 120
RANDOM = np.random.default_rng(3)
VALVE = RANDOM.uniform(30, 70, ROWS // 5).round(2)
FLOW = RANDOM.normal(50, 5, ROWS).round(2)
TIMES = [START + timedelta(seconds=at) for at in range(ROWS)]
READINGS = sorted(
    [(5.0 * at, "valve", value) for at, value in enumerate(VALVE)]
    + [(at + 0.0, "flow", value) for at, value in enumerate(FLOW)]
)
SCANS = [
    (at + lag, tag, values[at])
    for at in range(ROWS)
    for tag, values, lag in (("valve", VALVE.repeat(5), 0), ("flow", FLOW, 0.04))
]


def iso(seconds):
    return (START + timedelta(seconds=seconds)).isoformat(" ", "milliseconds")


def spelt(pattern):
    return lambda seconds: (START + timedelta(seconds=seconds)).strftime(pattern)


def long(readings=READINGS, stamp=iso):
    return [(stamp(time), tag, value) for time, tag, value in readings]


def check(frame, warned="", times=TIMES):
    assert frame["held"].to_list() == list(VALVE.repeat(5))
    assert frame["measured"].to_list() == list(FLOW)
    assert times is None or frame[:, 1].to_list() == times
    assert not warned


ORDERS = {
    "in time": lambda rows: rows,
    "by tag": lambda rows: sorted(rows, key=lambda row: row[1]),
    "newest first": lambda rows: rows[::-1],
    "by tag, newest first": lambda rows: sorted(rows, key=lambda row: row[1])[::-1],
    "shuffled": lambda rows: [rows[at] for at in np.random.default_rng(0).permutation(len(rows))],
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("readings", [READINGS, SCANS], ids=["two rates", "scans"])
def test_a_long_table_in_any_order_of_rows(write, echo, order, readings):
    check(*echo(write("timestamp,tag,value", ORDERS[order](long(readings)))))


@pytest.mark.parametrize(
    "header",
    [
        "TagName,DateTime,Value",
        "_value,_field,_time",
        "Zeit,Messstelle,Wert",
        "when,what,how much",
        ",result,table,_start,_time,_value,_field",
    ],
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_long_table_under_any_names_and_separator(write, echo, header, separator):
    def cell(name, time, tag, value):
        fixed = {"": "", "result": "_result", "table": int(tag == "flow"), "_start": iso(0)}
        if name in ("DateTime", "_time", "Zeit", "when"):
            return time
        number = str(value).replace(".", "," if separator == ";" else ".")
        return (
            tag if name in ("TagName", "_field", "Messstelle", "what") else fixed.get(name, number)
        )

    rows = [[cell(name, *row) for name in header.split(",")] for row in long(SCANS)]
    check(*echo(write(header, rows, separator=separator)))


@pytest.mark.parametrize(
    ("name", "stamp", "times"),
    [
        ("time", spelt("%d.%m.%Y %H:%M:%S.%f"), TIMES),
        ("time", spelt("%m/%d/%Y %I:%M:%S.%f %p"), TIMES),
        ("time", spelt("%d-%b-%y %H:%M:%S"), TIMES),
        ("time", spelt("%Y-%m-%dT%H:%M:%S.%f+02:00"), None),
        ("time", spelt("%H:%M:%S.%f"), [time.time() for time in TIMES]),
        ("t", float, list(range(ROWS))),
        ("ts", lambda s: round(1.7e12 + 1000 * s), [1.7e12 + 1000 * at for at in range(ROWS)]),
    ],
)
def test_a_long_table_with_any_spelling_of_time(write, echo, name, stamp, times):
    check(*echo(write(f"{name},tag,value", long(SCANS, stamp))), times)


def test_a_long_table_without_time_or_with_numbers_for_tags(write, echo):
    check(*echo(write("tag,value", [row[1:] for row in SCANS])), None)
    numbered = [(time, 7 + (tag == "flow"), value) for time, tag, value in long()]
    check(*echo(write("time,sensor_id,value", numbered), u="7", y="8"))


def test_a_long_frame_or_parquet_file(tmp_path, echo):
    rows = [(START + timedelta(seconds=time), tag, value) for time, tag, value in SCANS]
    frame = pl.DataFrame(rows, schema=["time", "tag", "value"], orient="row")
    frame.write_parquet(tmp_path / "a")
    for data in (frame, frame.to_pandas().set_index("time"), tmp_path / "a"):
        check(*echo(data))


def test_a_large_table_whose_first_tag_fills_the_sample(write, echo, monkeypatch):
    monkeypatch.setattr("faultgraph.data.formats.text.SAMPLE_BYTES", 1000)
    monkeypatch.setattr(source, "BLOCK", 20_000)
    monkeypatch.setattr(spool, "IN_MEMORY", 1000)
    rows = [
        (iso(at), tag, sign * at)
        for tag, sign in (("valve", 1), ("flow", -1))
        for at in range(3000)
    ]
    frame, warned = echo(write("when,what,reading", rows))
    assert (frame["held"] == -frame["measured"]).sum() == 3000
    assert not warned


def test_one_tag_a_message(tmp_path, write, echo):
    messages = [json.dumps({"time": time, tag: value}) + "\n" for time, tag, value in long()]
    (tmp_path / "a.jsonl").write_text("".join(messages))
    check(*echo(tmp_path / "a.jsonl"))
    rows = [(time, *((value, "") if tag == "flow" else ("", value))) for time, tag, value in long()]
    check(*echo(write("time,flow,valve", rows)))
    assert len(fg.read(tmp_path / "a.jsonl")) == len(READINGS)
    assert len(fg.read(tmp_path / "a.jsonl", tags=True)) == ROWS


@pytest.mark.parametrize(
    ("header", "order", "names"),
    [
        ("valve Time,valve ValueY,flow Time,flow ValueY", (0, 1, 2, 3), ("valve", "flow")),
        ("flow Time,flow ValueY,valve Time,valve ValueY", (2, 3, 0, 1), ("valve", "flow")),
        ("Time,valve,Time,flow", (0, 1, 2, 3), ("valve", "flow")),
        ("valve,t_valve,flow,t_flow", (1, 0, 3, 2), ("valve", "flow")),
        ("flow time,valve time,valve,flow", (2, 0, 1, 3), ("valve", "flow")),
        ("t1,v1,t2,v2", (0, 1, 2, 3), ("v1", "v2")),
    ],
)
@pytest.mark.parametrize("stamp", [iso, float])
def test_a_time_column_for_each_tag(write, echo, header, order, names, stamp):
    rows = [
        (*((stamp(5 * at), VALVE[at]) if at < len(VALVE) else ("", "")), stamp(at), FLOW[at])
        for at in range(ROWS)
    ]
    path = write(header, [[row[at] for at in order] for row in rows])
    check(*echo(path, *names), TIMES if stamp is iso else list(range(ROWS)))
    assert sorted(fg.read(path).count().row(0)) == [len(VALVE), ROWS, ROWS]


def test_a_fleet_says_that_it_cannot_follow_a_time_for_each_tag(write, echo_file):
    rows = [(iso(5 * at), VALVE[at], iso(at), FLOW[at], "p1") for at in range(len(VALVE))]
    path, columns = write("Time,valve,Time,flow,asset", rows), {"u": "valve", "y": "flow"}
    with pytest.warns(fg.FaultgraphWarning, match="pairs readings by line"):
        fg.load(echo_file).run_many(path, by="asset", columns=columns)


def test_rows_that_get_shorter_as_a_tag_runs_out(write, echo):
    rows = [
        (iso(at), FLOW[at], *((iso(5 * at), VALVE[at]) if at < len(VALVE) else ()))
        for at in range(ROWS)
    ]
    check(*echo(write("Time,flow,Time,valve", rows)))


def test_files_are_joined_by_time(write, echo):
    def own(tag, header, name, part=slice(None)):
        return write(header, [(t, v) for t, each, v in long() if each == tag][part], name)

    check(
        *echo([own("valve", "time,valve", "a.csv"), own("flow", "Date,flow", "b.csv")], join=True)
    )
    paths = [own("valve", "time,value", "valve.csv"), own("flow", "time,value", "flow.csv")]
    check(*echo(paths, join=True))
    assert fg.read(paths, join=True, hold="valve")["valve"].to_list() == list(VALVE.repeat(5))
    days = [own("flow", "time,flow", f"{at}.csv", slice(at, at + 60)) for at in (60, 0)]
    check(*echo([own("valve", "time,valve", "a.csv"), *days], join=True))
    with pytest.raises(DataError, match=r"numbers, but .* in dates"):
        fg.read([paths[0], write("time,y", [(1, 2), (2, 3)])], join=True)


def test_read_leaves_a_long_table_as_it_stands_unless_asked(write):
    path = write("time,tag,value", long())
    assert fg.read(path).shape == (len(READINGS), 3)
    frame = fg.read(path, tags="tag")
    assert frame.columns == ["time", "flow", "valve"]
    assert frame["valve"].drop_nulls().to_list() == list(VALVE)
    assert fg.read(path, every="5s")["flow"].to_list() == list(FLOW[::5])


def test_a_chain_of_one_signal_runs_on_each_tag_and_never_on_their_mixture(tmp_path, write, cli):
    path, graph = write("time,tag,value", long()), tmp_path / "one.yaml"
    graph.write_text("inputs: [y]\noutputs: {echo: y}")
    for flags in ([], ["--input", "y=value"], ["--by", "tag"]):
        assert (
            f"2 streams, {len(READINGS)} samples, 0 missing" in cli("run", graph, path, *flags).out
        )
    assert f"one: {len(READINGS)} samples" in cli("run", graph, path, "--tags", "none").out
    with pytest.raises(DataError, match="'flow', 'valve'"):
        fg.load(graph).run(path)


def test_the_first_line_says_what_was_chosen(write, cli, echo_file):
    flags = ["--input", "u=valve", "--input", "y=flow"]
    first = cli("run", echo_file, write("time,tag,value", long()), *flags).err.splitlines()[0]
    assert "2 tags in 'tag', values in 'value'" in first
    assert first.endswith("a row every 1 s, 'valve' held")


def test_the_tags_of_several_assets_are_never_mixed(write, echo_file):
    rows = [
        (t, asset, tag, sign * v) for t, tag, v in long() for asset, sign in (("p1", 1), ("p2", -1))
    ]
    path = write("time,asset,tag,value", rows)
    assert fg.read(path, every="1s")["p2.flow"].to_list() == list(-FLOW)
    results = fg.load(echo_file).run_many(path, by="asset", columns={"u": "valve", "y": "flow"})
    check(results["p1"].to_polars())
    assert list(results["p2"]["held"]) == list(-VALVE.repeat(5))


@pytest.mark.parametrize("name", ["mode", "name", "comment"])
def test_a_column_of_modes_does_not_make_a_table_long(write, name):
    modes = np.random.default_rng(1).choice(["RUN", "STOP", "IDLE"], ROWS)
    path = write(f"time,{name},y", zip(map(iso, range(ROWS)), modes, FLOW, strict=True))
    assert list(bind(path, {"y": "scalar"}).values["y"]) == list(FLOW)


def test_a_second_date_does_not_make_a_second_clock(write):
    rows = [(iso(at), FLOW[at], iso(at // 50), at % 7) for at in range(ROWS)]
    assert fg.read(write("time,flow,last serviced,load", rows)).shape == (ROWS, 4)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("quality", "Good", "Bad_CommunicationError"),
        ("Quality", 192, 24),
        ("StatusCode", 0, "0x80050000"),
        ("status", "OK", "Sensor Failure"),
        ("IsGood", "true", "false"),
    ],
)
def test_a_bad_reading_is_missing_and_ends_a_hold(write, echo, name, good, bad):
    marks = [bad if reading[0] == 10 else good for reading in READINGS]
    path = write(f"time,tag,value,{name}", [(*r, m) for r, m in zip(long(), marks, strict=True)])
    frame, warned = echo(path)
    assert frame["measured"].is_nan().arg_true().to_list() == [10]
    assert frame["held"].is_nan().arg_true().to_list() == [10, 11, 12, 13, 14]
    assert "calls bad is read as missing (2 times" in warned
    check(*echo(path, quality="none"))


def test_the_quality_beside_a_column_of_a_wide_table(write, echo):
    rows = [(iso(at), 1, "Good", at, "Bad" if at == 4 else "Good", "OK") for at in range(9)]
    frame, _ = echo(write("time,valve,valve Quality,flow,flow Quality,status", rows))
    assert frame["measured"].is_nan().arg_true().to_list() == [4]
    assert not frame["held"].is_nan().any()


def test_words_flags_and_units_among_the_values(write):
    rows = []
    for at in range(30):
        power = f"{at / 10} kW" if at > 9 else f"{100 * at} W"
        cells = {"mode": "RUN" if at < 20 else "STOP", "open": at % 2 == 0, "power": power}
        rows += [(at, *cell) for cell in cells.items() if cell[0] != "mode" or at % 10 == 0]
    path = write("time,tag,value", rows)
    frame = fg.read(path, tags="tag")
    assert frame.row(20) == (20, "STOP", 1, 2000)
    graph = fg.load({"inputs": ["mode", "power"], "outputs": {"y": 'power * (mode == "RUN")'}})
    np.testing.assert_allclose(graph.run(path)["y"], [100 * at * (at < 20) for at in range(30)])


def test_hold_and_stale(write, echo):
    path = write("time,tag,value", long())
    assert echo(path, hold="none")[0]["held"].is_nan().sum() == ROWS - len(VALVE)
    assert echo(path, stale="2 s")[0]["held"].is_nan()[:6].to_list() == [0, 0, 0, 1, 1, 0]
    frame, warned = echo(path, u="flow", y="valve")
    assert (frame["measured"].is_nan().sum(), '`every="5s"`' in warned) == (96, True)
    assert not echo(path, u="flow", y="valve", hold="valve")[0]["measured"].is_nan().any()
    wide = write("time,valve,flow", [(at, "" if at % 5 else at, 1) for at in range(7)])
    assert fg.read(wide, hold="valve", stale=3)["valve"].to_list() == [0, 0, 0, 0, None, 5, 5]


FLAGS = ["--input", "u=valve", "--input", "y=flow"]


@pytest.mark.parametrize("order", ["in time", "by tag", "newest first"])
def test_a_pipe_gives_the_rows_of_the_file(tmp_path, write, echo_file, order):
    text = write("time,tag,value", ORDERS[order](long())).read_bytes()
    command = [
        sys.executable,
        "-m",
        "faultgraph",
        "run",
        echo_file,
        "-",
        *FLAGS,
        "-o",
        tmp_path / "o.csv",
    ]
    subprocess.run(command, input=text, check=True, capture_output=True)
    check(fg.read(tmp_path / "o.csv"))


@pytest.mark.parametrize("readings", [READINGS, SCANS], ids=["two rates", "scans"])
@pytest.mark.parametrize("grows", [True, False], ids=["a growing file", "a file for each part"])
def test_a_resumed_run_gives_the_same_rows(tmp_path, write, cli, echo_file, readings, grows):
    cuts = [0, 41, 42, 57, 103, len(readings)]
    for start, stop in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
        part = long(readings)[0 if grows else start : stop]
        path = write("time,tag,value", part, "log.csv" if grows else f"{start}.csv")
        done = cli(
            "run", echo_file, path, *FLAGS, "--state", tmp_path / "s", "-o", tmp_path / "o.csv"
        )
        assert (done.status, "warning" in done.err) == (0, False), done.err
    check(fg.read(tmp_path / "o.csv"))


def test_a_followed_file_gives_the_same_rows(tmp_path, write, monkeypatch):
    monkeypatch.setattr(spool, "LULL", 0.05)
    lines = write("time,tag,value", long(SCANS)).read_text().splitlines(keepends=True)
    (tmp_path / "log.csv").write_text("".join(lines[:41]))
    graph = fg.load(
        {
            "inputs": ["u", "y"],
            "outputs": {"held": "u", "measured": "y"},
            "alarms": {"tick": {"when": "sample % 2 == 1"}},
        }
    )
    options = {"columns": {"u": "valve", "y": "flow"}, "output": tmp_path / "o.csv"}
    for alarm in graph.watch(tmp_path / "log.csv", follow=True, state=tmp_path / "s", **options):
        if alarm.sample == ROWS - 1:
            break
        if alarm.sample >= 19:
            with (tmp_path / "log.csv").open("a") as file:
                file.writelines(lines[2 * alarm.sample + 3 :][:4])
    check(fg.read(tmp_path / "o.csv"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("DateTime,TagName,Value,vValue,Quality,QualityDetail", "{0},{1},{2},{2},0,192"),
        ("_NAME,_NUMERICID,_VALUE,_TIMESTAMP,_QUALITY", "Line1.{1},0,{2},{0},192"),
        ("location,time,lat,parameter,units,value", "Here,{0},5.1,{1},ppm,{2}"),
        ("Tag,Timestamp,Value,Description", "{1},{0},{2},The {1} of line 1"),
    ],
)
def test_the_other_columns_of_a_historian_are_passed_over(write, echo, header, row):
    check(*echo(write(header, [[row.format(*reading)] for reading in long()])))


def test_a_slip_in_the_name_of_a_tag_is_pointed_out(write, echo):
    rows = long()
    rows[2], rows[3] = (rows[2][0], "Flow", 1), (rows[3][0], "<b>flow</b>", 1)
    warned = echo(write("time,tag,value", rows))[1]
    assert "'flow' and 'Flow' are taken for two tags" in warned
    assert "only one reading: 'Flow', '<b>flow</b>'" in warned


def test_samples_counts_rows_and_a_later_run_takes_the_rest(tmp_path, write, cli, echo_file):
    flags = [
        write("time,tag,value", long()),
        *FLAGS,
        "--state",
        tmp_path / "s",
        "-o",
        tmp_path / "o.csv",
    ]
    assert "echo: 7 samples" in cli("run", echo_file, *flags, "--samples", 7).out
    assert f"{ROWS - 7} samples from sample 7" in cli("run", echo_file, *flags).out
    check(fg.read(tmp_path / "o.csv"))


def test_a_sensor_that_disagrees_is_found_in_messages_of_one_tag_each(tmp_path):
    at = np.arange(1200)
    sensors = 3 * np.sin(at / 9)[:, None] + 0.1 * np.random.default_rng(1).normal(size=(1200, 3))
    sensors[800:, 0] += 1
    with (tmp_path / "a.jsonl").open("w") as file:
        for (row, column), value in np.ndenumerate(sensors):
            print(json.dumps({"time": iso(row + 0.1 * column), "abc"[column]: value}), file=file)
    result = fg.load("many_sensors", training=400).run(tmp_path / "a.jsonl")
    [alarm] = result.alarms
    assert (result.samples, alarm.labels[0], 800 <= alarm.sample < 830) == (1200, "a", True)


@pytest.mark.parametrize("columns", [None, {"u": "valve", "y": "flow"}])
@pytest.mark.parametrize("readings", [READINGS, SCANS])
def test_a_long_table_that_has_lost_its_tags_is_called_so(columns, readings):
    table = pl.DataFrame(
        [(at, value) for at, _, value in readings], ["time", "value"], orient="row"
    )
    with pytest.raises(DataError, match="a long table that has lost its column of tags") as error:
        bind(table, {"u": "scalar", "y": "scalar"}, columns)
    assert "Did you mean" not in str(error.value)
    with pytest.raises(DataError, match="Did you mean 'flow'"):
        bind(table.rename({"value": "flow"}), {"y": "scalar"}, {"y": "flwo"})
