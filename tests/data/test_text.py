"""Delimited text in the shapes that instruments, loggers and spreadsheets save."""

import gzip
from datetime import UTC, date, datetime

import pytest

from faultgraph.core.errors import DataError, UsageError
from faultgraph.data import source
from faultgraph.data.binding import bind

U = [0.5, -1.25, 2.0, 3.75, -4.5, 5.125, 0.25, 7.5]
Y = [10.5, 9.25, -3.5, 4.0, 1234.5, 6.75, 8.0, 2.5]
PLAIN = "u,y\n" + "".join(f"{u},{y}\n" for u, y in zip(U, Y, strict=True))
BODY = PLAIN.partition("\n")[2]


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAME_TABLE = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "blanks": PLAIN.replace(",", "   ").replace("\n", " \n  "),
    "space after comma": PLAIN.replace(",", ", "),
    "decimal comma": european(PLAIN),
    "decimal comma and tabs": european(PLAIN).replace(";", "\t"),
    "decimal comma and blanks": european(PLAIN).replace(";", " "),
    "decimal comma in quotes": '"' + european(PLAIN).replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "thousands points": european(PLAIN).replace("1234,5", "1.234,5"),
    "thousands spaces": european(PLAIN).replace("1234,5", "1\u202f234,5"),
    "fortran exponents": PLAIN.replace("1234.5", "0.12345D+04").replace("7.5", "75.d-1"),
    "typographic minus": PLAIN.replace("-", "−"),
    "negatives in brackets": PLAIN.replace("-1.25", "(1.25)").replace("-3.5", "3.5-"),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without bom": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "gzip": gzip.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "doubled cr": PLAIN.replace("\n", "\r\r\n"),
    "no final newline": PLAIN.rstrip(),
    "padding at the end": PLAIN + ",\n\n,\n\x1a",
    "blank lines": PLAIN.replace("\n", "\n\n").replace("2.0,", "  \n2.0,"),
    "title": "Pump test\n\n" + PLAIN,
    "padded title": "Pump test,\n,\n" + PLAIN,
    "settings": "Rate,1000\nGain,2\nOffset,0\nRange,5\nFilter,1\n" + PLAIN,
    "comments": "# made on 2024-01-01, 12:00\n" + PLAIN.replace("2.0,", "# 3,4\n2.0,") + "% end\n",
    "commented header": "# " + PLAIN.replace(",", " "),
    "code fence": "```csv\n" + PLAIN + "```\n",
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "units": "u,y\nV,m/s\n" + BODY,
    "units in brackets": "u,y\n[furlong],[-]\n" + BODY,
    "rule": "u,y\n---,---\n" + BODY,
    "groups": "Pump,\nu,y\n" + BODY,
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "trailing separators below the header": "u,y\n" + BODY.replace("\n", ",\n"),
    "units in the cells": "u,y\n" + BODY.replace("\n", " °C\n"),
}


@pytest.mark.parametrize("block", [source.BLOCK, 16])
@pytest.mark.parametrize("name", SAME_TABLE)
def test_an_ordinary_file_reads_the_same_and_without_complaint(load, monkeypatch, name, block):
    monkeypatch.setattr(source, "BLOCK", block)
    frame, said = load(SAME_TABLE[name])
    assert frame.to_dict(as_series=False) == {"u": U, "y": Y}
    assert not said


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (PLAIN + "Total,1272.0\n", "totals is skipped (line 10)"),
        (PLAIN + "End of export\n", "skipped (line 10)"),
        (PLAIN.replace("2.0,", "u,y\n2.0,"), "repeated header line is skipped (line 4)"),
        (PLAIN.replace("2.0,", "logger restarted\n2.0,"), "skipped (line 4)"),
        ("rate,gain\n1000,2\n\n" + PLAIN, "above the table is skipped (line 2)"),
    ],
)
def test_a_line_that_is_no_row_is_skipped_and_reported(load, content, told):
    frame, said = load(content)
    assert frame.to_dict(as_series=False) == {"u": U, "y": Y}
    assert told in said


@pytest.mark.parametrize("word", ["Bad", "NAN", "Inp OutRange", "#N/A", "#DIV/0!", "Calib", "-inf"])
@pytest.mark.parametrize("row", [0, 1, 7])
@pytest.mark.parametrize("width", [1, 2])
def test_a_word_among_numbers_is_missing_and_reported_with_its_line(load, word, row, width):
    cells = [
        [word if at == row else u, y][:width] for at, (u, y) in enumerate(zip(U, Y, strict=True))
    ]
    lines = [",".join(map(str, line)) for line in [["u", "y"][:width], *cells]]
    frame, said = load("\n".join(lines))
    assert frame["u"].to_list() == [None if at == row else u for at, u in enumerate(U)]
    assert f"missing (line {row + 2})" in said


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("y\n\n1.5\n\n2.5\n3\n\n", [None, 1.5, None, 2.5, 3]),
        ('y\n""\n1.5\n""\n2.5\n""\n', [None, 1.5, None, 2.5, None]),
        ("u,y\n,\n1,1.5\n,\n2,\n3,2.5\n,\n", [None, 1.5, None, None, 2.5]),
        ("u,y\nNaN,NaN\n1,1.5\n", [None, 1.5]),
        ("time,y\n0,\n1,1.5\n,\n2,\n", [None, 1.5, None]),
        ("y\n1,5\n2,25\n-3\n", [1.5, 2.25, -3]),
        ("y\n" + "\n\n".join("123456"), [1, 2, 3, 4, 5, 6]),
        ("y\n4", [4]),
    ],
)
def test_empty_cells_keep_their_place(load, content, expected):
    assert load(content)[0]["y"].to_list() == expected


def test_an_unknown_word_in_the_first_row_is_no_header(load):
    assert load("u,y\nabout 3,1\n" + BODY)[0]["u"].to_list() == [None, *U]
    assert load("y\nWarm\n1\n2\nWarm\n3\n")[0]["y"].to_list() == [None, 1, 2, None, 3]


def test_words_that_all_columns_hold_are_told_once_and_hide_no_other(load):
    lines = ["a,b,c"] + [f"{at},{at}.5,{at % 7}" for at in range(100)]
    lines[10], lines[20], lines[30] = "Bad,Bad,Bad", "1,Comm Fail,Comm Fail", "4.x5,2,3"
    _, said = load("\n".join(lines))
    assert said.count("read as missing") == 2
    assert "in 3 columns, a cell is read as missing where it is 'Bad', 'Comm Fail' (5 times" in said
    assert "'4.x5' in column 'a' is read as missing (line 31)" in said


def test_a_name_in_a_list_may_hold_a_comma():
    data = {"Flow, in (l/s)": [1.0], "Flow": [2.0], "in": [3.0], "Level, a, b": [4.0]}
    chosen = bind(data, {"y": "vector"}, {"y": "in,flow, in,Level, a, b,flow"})
    assert chosen.values["y"].tolist() == [[3, 1, 4, 2]]


def test_what_turns_bad_far_down_is_reported_with_its_line(load, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 20_000)
    lines = ["u,y"] + [f"{at % 7},{at}.5" for at in range(30_000)]
    lines[20_000], lines[25_000], lines[26_000] = "1,4.x5", "1,2.53,4.5", "3"
    lines[27_000] = '1,"2'
    frame, said = load("\n".join(lines))
    assert len(frame) == 30_000
    assert (frame["y"].is_null().arg_true() + 2).to_list() == [20_001, 25_001, 26_001, 27_001]
    assert "'4.x5' in column 'y' is read as missing (line 20001)" in said
    assert "more than 2 cells is read as missing (line 25001)" in said
    assert "too few cells, and its last are missing (line 26001)" in said
    assert "(line 27001)" in said


def test_a_column_that_starts_whole_or_empty_may_go_on_otherwise(load, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 5000)
    text = "time;a;b\n" + "".join(f"{at};1;\n" for at in range(3000)) + "2999,9;2,5;7\n"
    assert load(text)[0].row(-1) == (2999.9, 2.5, 7.0)


def test_a_header_in_another_order_is_refused(load):
    with pytest.raises(DataError, match="line 10: a new header"):
        load(PLAIN + "y,u\n1,2\n")


def test_a_quoted_cell_may_hold_separators_and_line_ends(load):
    frame, said = load('"Flow\n(l/s)",note\n1.5,"a, b"\n2.5,"two\nlines"\nx,c\n4,d\n')
    assert frame.rows() == [(1.5, "a, b"), (2.5, "two lines"), (None, "c"), (4.0, "d")]
    assert frame.columns == ["Flow (l/s)", "note"]
    assert "(line 6)" in said


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Température °C", "cp1252"), ("Температура воды", "cp1251"), ("温度センサーの値", "cp932")],
)
def test_legacy_code_pages(load, name, encoding):
    content = PLAIN.replace("y", name).encode(encoding)
    assert load(content)[0].columns == load(content, encoding=encoding)[0].columns == ["u", name]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", ["column_1", "column_2"]),
        ("v,v\n", ["v", "v_2"]),
        ("v,\n", ["v", "column_2"]),
        ("^a.*$,*\n", ["^a.*$", "*"]),
        ("sensor,101\n", ["sensor", "101"]),
    ],
)
def test_names(load, header, names):
    frame, _ = load(header + BODY)
    assert frame.to_dict(as_series=False) == dict(zip(names, [U, Y], strict=True))


def test_names_with_blanks_between_blanks(load):
    for header in ("Flow rate   Head loss\n", "Flow (l/s) Head (m)\n"):
        frame, _ = load(header + BODY.replace(",", "  "))
        assert [name[:4] for name in frame.columns] == ["Flow", "Head"]
        assert frame.to_series(1).to_list() == Y


def test_two_readings_of_a_number_are_told_with_the_flag(load):
    content = "a;b\n1,234;7\n2,500;3\n"
    frame, said = load(content)
    assert frame["a"].to_list() == [1.234, 2.5]
    assert "`decimal=" in said
    frame, said = load(content, decimal=".")
    assert (frame["a"].to_list(), said) == ([1234, 2500], "")
    with pytest.raises(DataError, match=r"could be 1\.234 or 1234.*`decimal="):
        load(content.replace(";", "\t"))
    frame, said = load("a;b\n987;7\n1.230;3\n")
    assert (frame["a"].to_list(), "`decimal=" in said) == ([987, 1230], True)
    assert "could be 1230" in load("a,b\n987,7.5\n1.230,3.5\n")[1]
    assert "`decimal=" in load("7,5\n2,25\n3,5\n")[1]


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S,000",
        "%d-%b-%Y %H:%M:%S",
        "%b %d, %Y %H:%M",
        "%d %B %Y %H:%M",
        "%d/%m/%Y;%H.%M.%S",
        "%Y%m%dT%H%M%S",
    ],
)
def test_dates(load, pattern):
    stamps = [datetime(2024, 3, day, 18, 30) for day in range(9, 15)]
    header = "when;clock;y\n" if ";" in pattern else "when;y\n"
    frame, said = load(header + "".join(f"{stamp:{pattern}};1\n" for stamp in stamps))
    assert (frame["when"].to_list(), said) == (stamps, "")


def test_time_zones_become_utc(load):
    frame, said = load("t,y\n2024-03-31T01:30:00+01:00,1\n2024-03-31T03:30:00+02:00,2\n")
    assert frame["t"].to_list() == [datetime(2024, 3, 31, hour, 30, tzinfo=UTC) for hour in (0, 1)]
    assert not said


def test_two_readings_of_a_date_are_told_with_the_flag(load):
    content = "date,y\n01/02/2024,1\n01/03/2024,2\n01/04/2024,3\n"
    assert '`time_format="day-first"`' in load(content)[1]
    frame, said = load(content, time_format="day-first")
    assert (frame["date"][0], said) == (date(2024, 2, 1), "")
    assert load(content, time_format="%m/%d/%Y")[0]["date"][0] == date(2024, 1, 2)


def test_what_may_be_a_spreadsheets_dates_is_told_with_the_flag(load):
    content = "time,y\n45352.5,1\n45353.5,2\n"
    assert '`time_format="spreadsheet"`' in load(content)[1]
    frame, said = load(content, time_format="number")
    assert (frame["time"][0], said) == (45352.5, "")


def test_the_end_of_a_long_file_settles_day_and_month(load, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 5000)
    rows = [f"{12 + at // 2400}/03/2024 {at % 2400 // 100}:00,1\n" for at in range(4800)]
    frame, said = load("date,y\n" + "".join(rows))
    assert frame["date"][0] == datetime(2024, 3, 12)
    assert "could be" not in said


def test_flags_override_each_guess(load):
    assert load(PLAIN, skip=3)[0].rows() == list(zip(U, Y, strict=True))[2:]
    assert load(BODY, header=True)[0].columns == ["0.5", "10.5"]
    assert load(PLAIN, header=False, skip=0)[0].row(0) == (None, None)
    assert load(PLAIN.replace(",", "~"), separator="~")[0]["y"].to_list() == Y
    assert load(PLAIN, missing=[-3.5, "4"])[0]["y"].null_count() == 2
    assert load("t,y\n45352.5,1\n", time_format="spreadsheet")[0]["t"][0] == datetime(
        2024, 3, 1, 12
    )
    for options in ({"separater": ","}, {"separator": "::"}, {"encoding": "hex"}, {"skip": -1}):
        with pytest.raises(UsageError):
            load(PLAIN, **options)


def test_a_code_for_missing_is_pointed_out_but_kept(load):
    frame, said = load("y\n2.6\n2.0\n-200\n1.2\n")
    assert frame["y"][2] == -200
    assert "`missing=-200`" in said


@pytest.mark.parametrize(
    ("content", "told"),
    [("", "is empty"), ("u,y\n", "no rows of data"), (bytes(range(256)) * 9, "neither text")],
)
def test_what_is_no_table_is_refused(load, content, told):
    with pytest.raises(DataError, match=told):
        load(content)
