"""Studies that are asked, and answer, in time."""

import json

import numpy as np
import polars as pl
import pytest

import faultgraph as fg

CHAIN = """
inputs: [y]
params: {threshold: 2, wait: 0}
alarms: {high: {when: y > threshold, on_delay: wait}}
"""
STEP = """
sampling_time: 2 s
samples: 10 min
outputs: {y: 5 * (time >= 5 min)}
truth: {change: time >= 5 min, within: 1 min}
"""


def test_a_scenario_gives_its_step_to_the_chain_and_the_table(build):
    scores = fg.evaluate(build(CHAIN), build(STEP), runs=2, params={"wait": "20 s"})
    assert (scores.samples, scores.to_dict()["within"], scores.sampling_time) == (300, 30, 2)
    assert scores[0].delay.value == 10
    assert "20 s" in str(scores) and "within 1 min" in str(scores)
    assert build(CHAIN, wait="20 s").run(build(STEP).run()).alarms[0].time == 320


def test_so_do_the_stamps_of_a_recording(build):
    data = {"time": 2 * np.arange(300), "y": 5.0 * (np.arange(300) >= 150)}
    for within, detected in (("20 s", 1), ("18 s", 0)):
        scores = fg.evaluate(build(CHAIN, wait="20 s"), data, changes=[150], within=within)
        assert scores[0].detected.value == detected


def test_a_false_alarm_may_be_asked_for_every_so_long(cli, tmp_path):
    (tmp_path / "g.yaml").write_text(CHAIN)
    noise = pl.DataFrame({"y": np.random.default_rng(0).normal(size=4000)})
    noise.write_csv(tmp_path / "bare.csv")
    noise.with_columns(time=60 * np.arange(4000)).write_csv(tmp_path / "dated.csv")

    def calibrate(file, *flags):
        return cli("calibrate", tmp_path / "g.yaml", "--on", tmp_path / file, "--json", *flags)

    timed = json.loads(calibrate("dated.csv", "--false-alarm-every", "1h").out)
    assert (timed["target"], timed["sampling_time"]) == (60, 60)
    assert timed["value"] == pytest.approx(2.13, abs=0.15)
    assert "--set sampling_time=1s" in calibrate("bare.csv", "--false-alarm-every", "1h").err
    told = calibrate("bare.csv", "--false-alarm-every", "1h", "--set", "sampling_time=1min")
    assert json.loads(told.out)["value"] == timed["value"]


def test_the_length_of_a_run_may_be_a_duration(cli, tmp_path):
    (tmp_path / "g.yaml").write_text(CHAIN)
    (tmp_path / "s.yaml").write_text(STEP)
    command = ("evaluate", tmp_path / "g.yaml", "--on", tmp_path / "s.yaml", "--runs", 2, "--json")
    assert json.loads(cli(*command, "--samples", "8min").out)["samples"] == 240
    assert json.loads(cli(*command, "--samples", 200).out)["samples"] == 200
    for wrong in ("0", "soon", "1.5"):
        assert "samples" in cli(*command, "--samples", wrong).err
