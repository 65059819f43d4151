import io
import os
import re
import select
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from faultgraph.debug.terminal.commands import Commands
from faultgraph.debug.terminal.plot import plot

ROOT = Path(__file__).parents[2]
NILE = ["debug", str(ROOT / "examples/missed_alarm.yaml"), str(ROOT / "examples/data/nile.csv")]
PROMPT = r"^\(fg [^)]*\) (.*)$"
MANUAL = ROOT / "docs" / "debugging.md"


def test_the_manual_s_transcripts_are_true(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = MANUAL.read_text(encoding="utf-8")
    start = shlex.split(re.search(r"`faultgraph (debug examples.*?)`", page)[1])
    transcript = "".join(re.findall(r"```text\n(\(fg .*?)```", page, re.S))
    commands = re.findall(PROMPT, transcript, re.M)
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(commands)))
    finished = cli(*start)
    assert len(commands) > 5 and "error" not in finished.err
    assert finished.out == transcript


def test_the_manual_names_every_command():
    page = MANUAL.read_text(encoding="utf-8")
    assert [name for name in Commands(None, None).table if f"`{name}" not in page] == []


def test_mistakes_get_the_nearest_name_and_the_run_goes_on(cli):
    script = "contnue; print detector.statistc; break levl; set treshold 1; next x; next 3; y"
    finished = cli(*NILE, "-c", script)
    hints = re.findall(r"Did you mean '(.*?)'", finished.err)
    assert hints == ["continue", "detector.statistic", "level", "threshold"]
    assert (finished.status, finished.out.splitlines()[-1]) == (0, "y = 963")


def test_no_argument_breaks_any_command(cli):
    texts = ["", "0", "-1", "1e400", "nan", "(", "*", "[]", "y y", "y[9]", "y at 500", "y last 0"]
    texts += ["y last 1", "rate", "rate []", "rate null", "rate 1 from 500", "level.level []", "if"]
    texts += [
        "nan if",
        "alarm if [",
        "threshold [1, 2]",
        "1 / 0",
        "é",
        "level.level {",
        "1e300 * y",
    ]
    names = [name for name in Commands(None, None).table if name not in ("quit", "pdb")]
    script = [
        f"clear; goto {place}; {name} {text}"
        for place in ("start", "5; step")
        for name in names
        for text in texts
    ]
    finished = cli(*NILE, "--samples", 12, "--engine", "interpreted", "-c", ";".join(script))
    assert finished.status == 0 and "error: " in finished.err and "warning" not in finished.err


def test_step_shows_inputs_outputs_and_changes_and_list_the_place(cli):
    out = cli(*NILE, "-c", "watch score; step; break detector; list; quit; next").out
    assert "in    x = 1120" in out and "mean = 1110  (was 1100)" in out and "  score = 0\n" in out
    assert re.search(r"2  -> score.*\n  3 B   detector", out)
    assert "next" not in out


def test_pdb_enters_the_step_and_changes_nothing(cli):
    script = "goto 1; pdb; p float(self.x[0]); !self.level[0] = 0; c; next; print level"
    out = cli(*NILE, "--engine", "compiled", "-c", script).out
    assert "smoother.py" in out and "\n963.0\n" in out and "level = 1049\n" in out


def test_a_plot_keeps_a_spike_and_marks_gaps_and_alarms():
    curve = np.zeros(100_000)
    curve[50_000], curve[:3] = 7, np.nan
    *rows, axis, _, legend = plot({"x": curve}, 0, [99_999], 44, False)
    assert rows[0].startswith("7 ┤") and len(rows[0]) == 3 + 21
    assert axis == "  └?" + "─" * 38 + "^" and "x = 0" in legend


def test_an_output_that_is_plain_ascii():
    command = [sys.executable, "-m", "faultgraph", *NILE, "-c", "next 40; why; plot y"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    assert b"`- when: detector.alarm" in out and b"**" in out


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_real_program_in_a_terminal(tmp_path):
    ours, theirs = os.openpty()
    homes = dict.fromkeys(["HOME", "XDG_STATE_HOME"], str(tmp_path))
    environment = os.environ | homes | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
    command = [sys.executable, "-m", "faultgraph", *NILE, "--set", "rate=0.15"]
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)

    def answer(keys, *expected):
        os.write(ours, keys.encode())
        seen = b""
        pattern = ".*".join(map(re.escape, expected))
        while not re.search(pattern, seen.decode(errors="ignore"), re.S):
            assert select.select([ours], [], [], 60)[0], seen
            seen += os.read(ours, 4096)

    try:
        answer("", "100 samples", "(fg start)")
        answer("break alarm\r", "breakpoint 1: any alarm", "(fg start)")
        answer("cont\t", "inue")
        answer("\r", "alarm change at sample 31", "(fg 31)")
        answer("why\r", "fired at sample 31", "holds, by", "(fg 31)")
        answer("print det\t", "ector")
        answer(".thr\t", "eshold")
        answer("\r", "detector.threshold = 5", "(fg 31)")
        answer("back\r", "after sample 30", "(fg 30)")
        answer("\r", "after sample 29", "(fg 29)")
        answer("\x1b[A", "back")
        answer("\r", "after sample 28", "(fg 28)")
        answer("nonsense\x03", "(fg 28)")
        answer("plto y\r", "Did you mean 'plot'", "(fg 28)")
        answer("pdb\r", "smoother.py", "(Pdb)")
        answer("p self.sample + 1000\n", "1029", "(Pdb)")
        answer("q\n", "(fg 28)")
        answer("\x04", "\n")
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
        os.close(ours)
    assert "+break alarm" in next(tmp_path.rglob("debug_history")).read_text()


def test_a_block_is_shown_without_the_rows_that_it_keeps_for_its_fit(cli, tmp_path):
    blocks = "noise: {type: gaussian_noise}, kept: {type: training_rows, x: noise, training: 10}"
    (tmp_path / "g.yaml").write_text(f"samples: 12\nblocks: {{{blocks}}}")
    shown = cli("debug", tmp_path / "g.yaml", "-c", "goto 4; step; step; show kept").out
    assert "seen = 6" in shown
    assert "rows = " not in shown
    assert "kept.rows =" in cli("debug", tmp_path / "g.yaml", "-c", "goto 4; print kept.rows").out
