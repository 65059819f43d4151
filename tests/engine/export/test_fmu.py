import zipfile

import exported
import numpy as np
import pytest
from fmpy import read_model_description, simulate_fmu
from fmpy.validation import validate_fmu
from scipy.signal import lfilter

import faultgraph as fg

pytestmark = exported.needs_gcc


def simulate(file, data, period, step, **params):
    """Row k of the result is for the step that starts at its k-th point."""
    count = len(next(iter(data.values())))
    signals = np.rec.fromarrays([period * np.arange(count), *data.values()], names=["time", *data])
    found = simulate_fmu(
        str(file),
        input=signals,
        output_interval=step,
        stop_time=count * period,
        start_values=params,
    )
    return found[1:]


def test_it_validates_and_gives_the_same_alarms_with_a_param_set(tmp_path):
    u, noise = np.random.default_rng(0).standard_normal((2, 900))
    data = {"u": u, "y": lfilter([0, 1], [1, -0.5], u + 0.2 * noise) + 3 * (np.arange(900) > 500)}
    fg.load("rls_cusum").export(tmp_path / "monitor.fmu")
    assert validate_fmu(str(tmp_path / "monitor.fmu")) == []
    names = {each.name for each in read_model_description(tmp_path / "monitor.fmu").modelVariables}
    assert names >= {"u", "y", "theta[3]", "error", "change", "threshold", "na"}
    for threshold in (9, 3):
        found = simulate(tmp_path / "monitor.fmu", data, 1, 1, threshold=threshold)
        wanted = fg.load("rls_cusum", threshold=threshold).run(data)
        assert np.flatnonzero(found["change"]).tolist() == [a.sample for a in wanted.alarms] != []
        assert found["change.onset"][found["change"]].tolist() == [a.onset for a in wanted.alarms]
        np.testing.assert_allclose(found["theta[2]"], wanted["theta"][:, 2], rtol=1e-12)


TIMED = """
description: "<b> & \\a"
sampling_time: 250 ms
inputs: {y: scalar}
outputs: {y: y, late: sample}
alarms: {late: sample == 5}
"""


def test_a_long_step_takes_several_samples_and_keeps_their_alarms(build, tmp_path):
    build(TIMED).export(tmp_path / "timed.fmu")
    assert validate_fmu(str(tmp_path / "timed.fmu")) == []
    found = simulate(tmp_path / "timed.fmu", {"y": np.ones(12)}, 0.25, 1)
    assert found["late"].tolist() == [3, 7, 11]
    assert found["late.alarm"].tolist() == [False, True, False]
    found = simulate(tmp_path / "timed.fmu", {"y": np.ones(3)}, 0.25, 0.125)
    assert found["late"].tolist() == [0, 0, 1, 1, 2, 2]


def test_without_a_compiler_it_holds_sources_that_build(build, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(fg.FaultgraphWarning, match="only sources"):
        build(TIMED).export(tmp_path / "timed.fmu")
    with zipfile.ZipFile(tmp_path / "timed.fmu") as archive:
        assert not any(name.startswith("binaries") for name in archive.namelist())
        archive.extractall(tmp_path)
    exported.build(tmp_path / "sources" / "timed_fmi.c", "-c", "-O2")
