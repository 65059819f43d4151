"""Whatever the bytes, the reader gives a table or one of its own errors."""

import contextlib
import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultgraph.core.errors import FaultgraphError
from faultgraph.data.opening import open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.reading import read, read_frame, whole_recording
from faultgraph.data.source import Source

QUICK = settings(max_examples=120, derandomize=True, deadline=None, database=None)
CELLS = st.sampled_from(
    [
        *["", " ", "0", "1", "2", "-2.5", "1,5", "1,234", "1.234", "1e999", "1D3", "٣", "5 V"],
        *["y", "time", "year", "month", "date", "Bad", "NaN", "#", "Total", '"', '"a,b"', "\0"],
        *["2024-01-31", "31/01/2024 10:00", "99/99/99", "12:30", "2024-01-31T00:00Z", "dt=0.1"],
        *["2024-01-31 24:00", "99:00:01", "٣٣:٣٣:٣٣", "+ 1", "NPTS"],
    ]
)
TABLES = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)).encode(),
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width + 1), max_size=9)
    ),
    st.sampled_from(",;\t |"),
)
STARTS = [b"", b"\xff\xfe", b"PAR1", b"\x93NUMPY", b"RIFF", b"PK\x03\x04", b'{"y":', b"\x1f\x8b"]
BYTES = st.builds(bytes.__add__, st.sampled_from(STARTS), st.binary(max_size=60))
OPTIONS = st.builds(
    ReadOptions,
    skip=st.none() | st.integers(0, 3),
    header=st.none() | st.booleans(),
    time=st.sampled_from([None, None, "#1"]),
    wrapped=st.sampled_from([None, None, None, True]),
    fill_gaps=st.booleans(),
)


@QUICK
@given(TABLES | TABLES | BYTES, st.just(ReadOptions()) | OPTIONS)
def test_a_result_or_a_faultgraph_error(content, options):
    with contextlib.suppress(FaultgraphError):
        frame = read_frame(open_table(Source("data", content=content), options))
        table = open_table(Source("data", content=content), options)
        assert len(whole_recording(table, {"x": "vector"})) == len(frame)


@QUICK
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([(",", "."), (";", "."), ("\t", "."), (" ", "."), (";", ",")]),
)
def test_any_numbers_come_back_exactly(rows, marks):
    lines = [marks[0].join(map(str, row)).replace(".", marks[1]) for row in [("u", "y"), *rows]]
    assert read_frame(open_table(Source("data", content="\n".join(lines).encode()))).rows() == rows


@pytest.mark.filterwarnings("ignore::faultgraph.core.errors.FaultgraphWarning")
def test_real_exports(shared):
    folder = shared / "data" / "exports"
    for entry in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        frame = read(folder / entry["file"])
        assert len(frame) == int(entry["rows"])
        assert (float(entry["first"]), float(entry["last"])) in [(c[0], c[-1]) for c in frame]
