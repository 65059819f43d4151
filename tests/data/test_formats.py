"""Workbooks, binary formats and JSON."""

import json
from datetime import datetime

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from scipy.io import savemat, wavfile

from faultgraph.core.errors import DataError, FaultgraphWarning
from faultgraph.data.binding import bind
from faultgraph.data.reading import read

U, Y = np.random.default_rng(0).normal(size=(2, 2500)) * [[1], [1e-12]]
RECORDS = [{"u": u, "y": y} for u, y in zip(U.tolist(), Y.tolist(), strict=True)]
WRITERS = {
    "a.parquet": lambda path: pl.DataFrame(RECORDS).write_parquet(path),
    "a.npz": lambda path: np.savez(path, u=U, y=Y[:, None], rate=5.0),
    "a.npy": lambda path: np.save(path, np.rec.fromarrays([U, Y.astype(">f8")], names="u,y")),
    "a.mat": lambda path: savemat(path, {"u": U, "y": Y[:, None], "note": "test"}),
    "a.jsonl": lambda path: path.write_text("\n".join(map(json.dumps, RECORDS))),
    "a.json": lambda path: path.write_text(json.dumps(RECORDS, indent=1)),
    "lists.json": lambda path: path.write_text(json.dumps({"u": U.tolist(), "y": Y.tolist()})),
}


@pytest.mark.parametrize("name", WRITERS)
def test_values_come_back_exactly(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read(tmp_path / name).to_dicts() == RECORDS


@pytest.mark.parametrize("name", ["a.parquet", "a.npz", "a.npy", "a.mat"])
def test_a_damaged_file_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(DataError, match=name):
        read(path)


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}], dtype=object))
    with pytest.raises(DataError):
        read(tmp_path / "a.npy")


def test_a_matrix_runs_along_its_longer_axis(tmp_path):
    np.save(tmp_path / "a.npy", np.array([U, Y]))
    with pytest.warns(FaultgraphWarning, match="2500 samples of 2 signals"):
        assert np.array_equal(bind(tmp_path / "a.npy", {"x": "vector"}).values["x"].T, [U, Y])


def test_a_wav_file_has_its_time_from_its_rate(tmp_path):
    samples = (U * 1000).astype(np.int16)
    wavfile.write(tmp_path / "a.wav", 8000, samples)
    recording = bind(tmp_path / "a.wav", {"y": "scalar"})
    assert np.array_equal(recording.values["y"], samples)
    assert recording.times[2000] == 0.25


def test_a_workbook_with_a_cover_a_title_dates_and_words(tmp_path):
    stamps = [datetime(2024, 3, 1, hour) for hour in range(10)]
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "d/m/yy h:mm"}) as book:
        book.add_worksheet("Cover").write("A1", "Pump test")
        sheet = book.add_worksheet("Data")
        sheet.write("B2", "Run 4")
        sheet.write_row("B4", ["Time", "Flow\nrate"])
        sheet.write_column("B5", stamps)
        sheet.write_column("C5", [*Y[:9], "Bad"])
    with pytest.warns(FaultgraphWarning, match=r"'Bad'.*line 14"):
        frame = read(tmp_path / "a.xlsx")
    assert frame["Time"].to_list() == stamps
    np.testing.assert_allclose(frame["Flow rate"], [*Y[:9], np.nan], rtol=1e-15)
    with pytest.raises(DataError, match="Did you mean 'Data'"):
        read(tmp_path / "a.xlsx", sheet="Date")


def test_json_lines_with_vectors_holes_and_a_broken_line(tmp_path):
    (tmp_path / "a.jsonl").write_text(
        '{"time": 5, "x": [1, 2]}\n{"x": [3.5, null], "time": 6}\n{"time": 7, "x": [\n'
        '{"time": 8, "x": ["Bad", 4]}\n'
    )
    with pytest.warns(FaultgraphWarning) as caught:
        recording = bind(tmp_path / "a.jsonl", {"x": "vector"})
    expected = [[1, 2], [3.5, np.nan], [np.nan, np.nan], [np.nan, 4]]
    np.testing.assert_array_equal(recording.values["x"], expected)
    assert "no JSON object is read as missing (line 3)" in str(caught[0].message)
    assert recording.times[3] == 8


def test_a_mat_file_with_cells_structs_and_two_lengths(tmp_path):
    short, long = np.arange(3.0) ** 2, np.arange(5.0) ** 2
    cells = np.array([long, short], dtype=object)
    savemat(tmp_path / "a.mat", {"c": cells, "s": {"y": long}, "check": short})
    with pytest.warns(FaultgraphWarning, match="'check'. `sheet="):
        assert read(tmp_path / "a.mat").columns == ["c(1)", "s.y"]
    chosen = read(tmp_path / "a.mat", sheet="check").to_dict(as_series=False)
    assert chosen == {"c(2)": [0, 1, 4], "check": [0, 1, 4]}


def test_numbers_kept_as_text_in_a_workbook_keep_their_spelling(tmp_path):
    texts = {"u": ["1.446,49", "2,5", "3,25"], "y": ["973", "1.202", "1.210"]}
    pl.DataFrame(texts).write_excel(tmp_path / "a.xlsx")
    with pytest.warns(FaultgraphWarning, match="read as 1202, but could be 1.202"):
        assert read(tmp_path / "a.xlsx")["y"].to_list() == [973, 1202, 1210]
