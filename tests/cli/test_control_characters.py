"""A name in a data file never drives the terminal."""

import numpy as np
import pytest

NAME = "\x1b]0;title\x07\x1b[31mred"
GRAPH = "inputs: {x: vector}\noutputs: {twice: 2 * x}\nalarms: {high: x > 5}"


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "rls_cusum", "n.csv"],
        ["run", "g.yaml", "n.csv", "--input", "x=zzz*"],
        ["run", "g.yaml", "n.csv"],
        ["debug", "g.yaml", "n.csv", "-c", "continue; print x; alarms; plot x; why high"],
    ],
)
def test_it_is_spelt_out(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.yaml").write_text(GRAPH)
    rows = np.c_[np.arange(9.0) * 1.1, np.ones(9)]
    np.savetxt("n.csv", rows, "%.1f", ",", header=f"{NAME},b", comments="")
    done = cli(*arguments)
    assert "\\x1b[31mred" in done.out + done.err
    assert not {"\x1b", "\x07"} & set(done.out + done.err)
