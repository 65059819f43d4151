"""Nothing rests on Linux, on UTF-8, or on leave to make machine code."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import faultgraph as fg
from faultgraph.engine.native import machine_code
from faultgraph.runtime import naming

GRAPH = """\
description: Δp over the pump ≥ 5 µbar
inputs: [y]
outputs: {echo: y}
alarms: {high: exp(y) > 99}
"""
NO_MACHINE_CODE = """\
import ctypes, sys
from faultgraph.cli.main import main
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # as systemd's MemoryDenyWriteExecute does
    sys.exit(77)
main()
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("Δ.yaml").write_text(GRAPH, "utf-8")
    Path("a.csv").write_text("unit,y\nΔ,1\nΔ,9\nδ,9\n", "utf-8")


def python(*arguments, **variables):
    strict = ("-X", "warn_default_encoding", "-W", "error::EncodingWarning")
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONIOENCODING"} | variables
    return subprocess.run(
        [sys.executable, *strict, *arguments], capture_output=True, env=environment
    )


@pytest.mark.parametrize(
    ("encoding", "line", "told"),
    [
        ("ascii", "graphs Δ.yaml", rb"\u0394p over the pump \u2265 5 \xb5bar"),
        ("cp1252", "run Δ.yaml a.csv --by unit --state s --engine interpreted", rb"\u03b4"),
    ],
)
def test_a_sign_that_the_console_lacks_is_spelt_out(encoding, line, told):
    Path("a.csv").write_text("unit,y\nδ,1\nδ,9\n", "utf-8")
    done = python("-m", "faultgraph", *line.split(), PYTHONIOENCODING=encoding)
    assert (done.returncode, told in done.stdout) == (0, True), done.stderr


def test_a_graph_that_is_sent_to_a_file_can_be_read_again_in_any_locale():
    Path("g.yaml").write_text(GRAPH, "utf-8")
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = python("-m", "faultgraph", "graphs", "g.yaml", **plain)
    assert done.stdout.decode().splitlines() == GRAPH.splitlines()


def test_assets_that_differ_in_case_never_share_a_state(cli, monkeypatch):
    monkeypatch.setattr(naming, "IGNORES_CASE", True)
    done = cli("run", "Δ.yaml", "a.csv", "--by", "unit", "--state", "s")
    assert "s-δ and s-Δ are one file" in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's prctl")
def test_where_machine_code_is_forbidden_it_interprets():
    Path("a.csv").write_text("y\n" + "1\n" * 100_000 + "9\n", "utf-8")
    done = python("-c", NO_MACHINE_CODE, "run", "Δ.yaml", "a.csv", POLARS_SKIP_CPU_CHECK="1")
    if done.returncode == 77:
        pytest.skip("needs Linux 6.3")
    assert b"lets no program make machine code" in done.stderr
    assert b"high at sample 100000" in done.stdout.replace(b",", b"")


def test_a_function_that_the_c_library_lacks_is_named_and_not_called():
    text = "declare void @absent()\ndefine void @drive() { call void @absent()\n ret void }"
    with pytest.raises(fg.BlockError, match="has no absent"):
        machine_code.compiled(text)
