"""Builds exported C and runs it beside the compiled engine."""

import shutil
import subprocess

import numpy as np
import pytest

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")


def build(source, *flags):
    program = source.with_suffix("")
    done = subprocess.run(
        ["gcc", *STRICT, *flags, source, "-lm", "-o", program], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[:3000]
    return program


def as_rows(data):
    table = np.column_stack(list(data.values()))
    return "".join(",".join(map(repr, row)) + "\n" for row in table.tolist())


def alarms_in(text):
    lines = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("=")]
    return [(name, int(sample)) for name, sample in lines]


def feed(program, text, *flags):
    return subprocess.run([program, *flags], input=text, capture_output=True, text=True)


def run(program, data):
    """The alarms, and a row of all the outputs for each sample."""
    done = feed(program, as_rows(data), "-o")
    assert (done.returncode, done.stderr) == (0, "")
    rows = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("=")]
    return alarms_in(done.stdout), np.array(rows, dtype=float)


def check_same(program, data, result, tolerance=1e-12):
    alarms, outputs = run(program, data)
    assert alarms == [(alarm.name, alarm.sample) for alarm in result.alarms]
    wanted = [
        rows.reshape(len(rows), -1) if rows.size else np.full(len(rows), np.nan)
        for rows in result.signals.values()
    ]
    np.testing.assert_allclose(outputs, np.column_stack(wanted), tolerance, tolerance)
