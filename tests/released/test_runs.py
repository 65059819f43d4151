"""A run that the first release's command began goes on, in its state and in its files."""

import shutil

import polars as pl
import pytest
from released.runs import CASES, FOLDER, write

READERS = {".csv": pl.read_csv, ".jsonl": pl.read_ndjson, ".parquet": pl.read_parquet}


@pytest.mark.parametrize("name", CASES)
def test_it_ends_as_one_whole_run_would(cli, tmp_path, monkeypatch, name):
    case, resumed, whole = CASES[name], tmp_path / "resumed", tmp_path / "whole"
    shutil.copytree(FOLDER / name, resumed)
    whole.mkdir()
    for folder in (whole, resumed, resumed):
        write(folder, case.later)
        monkeypatch.chdir(folder)
        done = cli("run", "g.yaml", *case.arguments.split(), "--state", "s.state")
        assert (done.status, "as new" in done.err) == (0, False)
    tables = [path.name for path in (FOLDER / name).iterdir() if path.suffix in READERS]
    assert tables
    for table in tables:
        read = READERS[(whole / table).suffix]
        before, after = read(FOLDER / name / table), read(resumed / table)
        # The release read the first day's dates the other way round.
        columns = [column for column in before.columns if column != "when"]
        assert len(after) > len(before)
        assert after.select(columns).equals(read(whole / table).select(columns))


def test_a_parquet_file_that_was_replaced_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER / "parquet", tmp_path / "run"))
    write(tmp_path / "run", CASES["parquet"].later)
    cli("run", "g.yaml", "a.csv", "-o", "out.parquet", "--samples", 5)
    done = cli("run", "g.yaml", "a.csv", "-o", "out.parquet", "--state", "s.state")
    assert (done.status, "has changed since" in done.err) == (2, True)


def test_its_state_is_found_when_a_second_file_joins(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER / "text", tmp_path / "run"))
    write(tmp_path / "run", CASES["files"].later)
    assert (
        "2 streams, 50 samples" in cli("run", "g.yaml", "a.csv", "b.csv", "--state", "s.state").out
    )
