import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import faultgraph as fg

COMMAND = ("identify", "log.csv", "--input", "u=valve", "--input", "y=flow")


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    valve, e = np.random.default_rng(0).normal(size=(2, 300))
    flow = 20 + lfilter([1], [1, -0.7], np.roll(valve, 4) + 0.1 * e)
    pl.DataFrame({"valve": valve, "flow": flow}).write_csv("log.csv")


def test_it_prints_the_model_and_writes_a_chain_and_a_picture(cli, log):
    found = json.loads(cli(*COMMAND, "--json", "-o", "mine.yaml", "--plot", "fit.svg").out)
    model = {"na": 1, "nb": 1, "delay": 4, "intercept": True}
    assert model.items() <= found.items()
    assert model.items() <= fg.load("mine.yaml").params.items()
    assert 85 < found["fit"] < 92
    assert "simulated from the input alone" in Path("fit.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["-o", "log.csv"], "would overwrite the data"),
        (["-o", "mine.txt"], "must end in .yaml"),
        (["-o", "mine.yaml", "--from", "auto"], "cannot take an ARX model"),
    ],
)
def test_a_bad_destination_is_refused(cli, log, flags, told):
    done = cli(*COMMAND, *flags)
    assert done.status == 2
    assert told in done.err
    assert not list(Path().glob("mine.*"))
