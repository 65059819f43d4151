"""However a fleet's rows lie and its keys are held, each asset gets its own rows and findings."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.data.mending import HEAD
from faultgraph.data.places import RowNumbers
from faultgraph.data.reader import Chunk
from faultgraph.data.recording import SLAB
from faultgraph.data.sniff import numbers
from faultgraph.runtime import assets as splitting

ECHO = {"inputs": ["y"], "outputs": {"z": "y"}, "alarms": {"high": "y > 1e9"}}
ROWS = np.arange(40_003)
ORDERS = {
    "one after another": ROWS // 6000,
    "in turn": ROWS % 7,
    "in turn but for the last row": np.append(ROWS[:-1] % 7, 2),
    "twice in each turn": ROWS % 8 % 7,
    "one comes again": ROWS // 5000 % 7,
    "at random": np.random.default_rng(0).integers(7, size=len(ROWS)),
}
WORDS = pl.Series(["a", "b", None, "d", "e", "f", "g"])
KEYS = {
    "numbers": pl.Series([0, 1, None, 3, 4, 5, 6]),
    "words": WORDS,
    "categories": WORDS.cast(pl.Categorical),
    "spelt alike": pl.Series(["a", "b", "", "d", " a", None, "g"]),
}


@pytest.mark.parametrize("keys", KEYS)
@pytest.mark.parametrize("order", ORDERS)
def test_rows_fall_as_a_dict_would_group_them(monkeypatch, order, keys):
    monkeypatch.setattr(splitting, "ROWS_COMPARED_AT_ONCE", 5999)  # An asset begins at a seam.
    cells, expected = KEYS[keys].gather(ORDERS[order]), {}
    for row, cell in enumerate(cells.to_list()):
        expected.setdefault("" if cell is None else str(cell).strip(), []).append(row)
    chunk = Chunk(RowNumbers(range(len(ROWS))), {"y": ROWS * 1.0}, {}, pl.Series(ROWS))
    assets, parts = splitting.split_by([cells], chunk)
    assert assets == list(expected)
    for part, rows in zip(parts, expected.values(), strict=True):
        assert np.asarray(part.lines).tolist() == rows
        assert part.numbers["y"].tolist() == part.stamps.to_list() == rows


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_the_keys_of_pandas(dtype):
    keys = pd.Series(["b", None, "a"] * 1000, dtype=dtype)
    with pytest.warns(fg.FaultgraphWarning, match=r"nothing in column 'k'.* rows 1, 4, 7, 10"):
        results = fg.load(ECHO).run_many(pd.DataFrame({"k": keys, "y": range(3000)}), by="k")
    assert {name: each["z"][-1] for name, each in results.items()} == {"b": 2997, "a": 2999}


def test_a_late_wrap_of_one_asset_is_seen_beside_a_wider_one():
    y = np.concatenate([np.linspace(-5000, 5000, 3 * HEAD), 100.0 + ROWS[: 3 * HEAD] % 2])
    y[-500:] = (100 + np.arange(500)) % 360
    frame = pl.DataFrame({"k": np.arange(2).repeat(3 * HEAD), "y": y})
    with pytest.warns(fg.FaultgraphWarning, match=rf"from 359 to 0 \(row {len(y) - 240}\)"):
        fg.load(ECHO).run_many(frame, by="k", engine="compiled")


@pytest.mark.parametrize("long", [10, 1000], ids=["machine code", "numpy"])
@pytest.mark.parametrize("odd", [np.inf, -np.inf, np.nan])
def test_an_odd_number_is_missing_and_hides_no_wrap(monkeypatch, odd, long):
    monkeypatch.setattr(numbers, "LONG_COLUMN", long)
    y = ROWS[:1000] % 360.0
    y[700] = odd
    with pytest.warns(fg.FaultgraphWarning, match="from 359 to 0"):
        [result] = fg.load(ECHO).run_many({"k": [1] * len(y), "y": y}, by="k").values()
    assert np.flatnonzero(np.isnan(result.data.values["y"])).tolist() == [700]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("head", [np.nan, 0.0, 3.0])
def test_a_wrap_is_seen_whatever_the_first_rows_hold(head, sign):
    y = (ROWS[: 3 * HEAD] / 20 + np.pi) % (2 * np.pi) - np.pi
    y[:HEAD] = head
    with pytest.warns(fg.FaultgraphWarning, match='wrap="2pi"'):
        fg.load(ECHO).run_many({"y": sign * y}, engine="compiled")


def test_streams_with_other_labels_keep_their_own():
    graph = fg.load({"inputs": {"y": "any"}, "outputs": {"z": "y"}})
    results = graph.run_many({"k": [1, 2], "a": [0.5, 2], "b": [3.5, 1]}, by="k", each="*")
    labels = {name: result.labels["z"] for name, result in results.items()}
    assert labels == {"1:a": ("a",), "1:b": ("b",), "2:a": ("a",), "2:b": ("b",)}


@pytest.mark.parametrize("row", [5, SLAB - 1, SLAB, SLAB + 1])
def test_a_change_of_the_clocks_is_seen_anywhere_in_a_long_frame(row):
    seconds = np.arange(SLAB + 5000) - row
    time = np.datetime64("2024-10-27T03:00", "ms") + 1000 * (seconds - 3600 * (seconds >= 0))
    with pytest.warns(fg.FaultgraphWarning) as told:
        fg.load(ECHO).run_many({"time": time, "y": seconds * 0.0}, engine="compiled")
    assert any(f"on 2024-10-27 (row {row})" in str(each.message) for each in told)
