"""State files."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.core.errors import StateError

FIXTURES = Path(__file__).with_name("state")
CHAIN = (FIXTURES / "version_1.yaml").read_text()
NOISY = CHAIN.replace("inputs: [u, y]\n", "").replace(
    "blocks:\n",
    "blocks:\n  u: {type: gaussian_noise}\n  e: {type: gaussian_noise}\n"
    "  y: previous(u) + 0.1 * e + 3 * (sample >= 20)\n",
)


def record(start, stop):
    """Made without random numbers, so that it is the same for ever. It jumps at sample 60."""
    samples = np.arange(start, stop)
    u, before = ((samples * 7 - lag) % 11 / 5 - 1 for lag in (0, 7))
    return {"u": u, "y": before + 3.0 * (samples >= 60)}


@pytest.fixture
def saved(build, tmp_path):
    stream = build(CHAIN).start(engine="interpreted")
    stream.run(record(0, 61))
    stream.save(tmp_path / "a.state")
    return tmp_path / "a.state"


def test_a_resume_at_every_sample_changes_nothing(build, engine, tmp_path):
    graph, path = build(NOISY), tmp_path / "a.state"
    whole = graph.run(samples=40, seed=5, engine=engine)
    assert whole.alarms, "the run must have a reset pending at some sample"
    graph.start(engine=engine, seed=5).save(path)
    alarms = []
    for sample in range(40):
        stream = graph.resume(path, engine=engine)
        alarms += stream.push()
        assert np.array_equal(stream["theta"], whole["theta"][sample])
        stream.save(path)
    assert alarms == whole.alarms


def test_a_new_process_goes_on_identically(build, tmp_path):
    whole = build(NOISY).run(samples=40, seed=5, engine="interpreted")
    stream = build(NOISY).start(engine="interpreted", seed=5)
    stream.run(samples=whole.alarms[0].sample + 1)
    stream.save(tmp_path / "a.state")
    script = (
        "import sys, faultgraph as fg; graph = fg.Graph.from_text(sys.argv[1]);"
        "stream = graph.resume(sys.argv[2], engine='interpreted');"
        "print(stream.run(samples=40 - stream.samples)['theta'].tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, NOISY, tmp_path / "a.state"])
    assert json.loads(printed) == whole["theta"][stream.samples :].tolist()


def test_a_state_file_of_version_1_still_opens():
    graph = fg.load(FIXTURES / "version_1.yaml")
    whole = graph.run(record(0, 100), engine="interpreted")
    rest = graph.resume(FIXTURES / "version_1.state", engine="interpreted").run(record(61, 100))
    np.testing.assert_allclose(rest["theta"], whole["theta"][61:], rtol=1e-9)
    assert rest.alarms == [alarm for alarm in whole.alarms if alarm.sample >= 61] != []


def test_a_new_threshold_and_another_layout_are_accepted(build, saved):
    moved = CHAIN.replace("blocks:\n", "blocks:\n  aside: [u, y, 2 * y]\n")
    stream = build(moved, threshold=1e9).resume(saved, engine="interpreted")
    same = build(CHAIN).resume(saved, engine="interpreted")
    assert np.array_equal(stream["estimator.covariance"], same["estimator.covariance"])
    assert same.run(record(61, 100)).alarms
    assert not stream.run(record(61, 100)).alarms


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("na: 1,", "na: 2,", "regressor.na: 1 in the file, 2 in the graph"),
        ("detector", "watch", "block detector: in the file, but not in the graph"),
        ("x: estimator.error", "x: y", "detector.x: estimator.error in the file, y in the graph"),
        ("[u, y]", "[u, y, z]", "input z: in the graph, but not in the file"),
    ],
)
def test_another_structure_is_refused_with_the_difference(build, saved, old, new, told):
    with pytest.raises(StateError, match=told):
        build(CHAIN.replace(old, new)).resume(saved)


def test_a_param_that_shapes_the_state_need_not_be_set_again(tmp_path):
    stream = fg.load("rls_cusum", na=3, threshold=1e9).start(engine="interpreted")
    stream.run(record(0, 61))
    stream.save(tmp_path / "a.state")
    params = fg.load("rls_cusum").resume(tmp_path / "a.state", engine="interpreted").graph.params
    assert (params["na"], params["threshold"]) == (3, fg.load("rls_cusum").params["threshold"])
    with pytest.raises(StateError, match="3 in the file, 2 in the graph"):
        fg.load("rls_cusum", na=2).resume(tmp_path / "a.state")


def test_any_damage_is_refused(build, saved):
    graph, content = build(CHAIN), saved.read_bytes()
    for at in np.random.default_rng(0).integers(len(content), size=100):
        flipped = content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]
        for damaged in (flipped, content[:at]):
            saved.write_bytes(damaged)
            with pytest.raises(StateError):
                graph.resume(saved)
            assert saved.read_bytes() == damaged


def test_a_later_version_is_told_from_damage(build, saved):
    saved.write_text(saved.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(StateError, match="newer"):
        build(CHAIN).resume(saved)


def test_a_failed_save_leaves_the_old_file(build, saved, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(StateError, match="No space left"):
        build(CHAIN).start(engine="interpreted").save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [before]


def test_a_vector_keeps_its_width_and_labels(build, tmp_path):
    graph = build("inputs: {x: vector}\nalarms: {rise: x > previous(x)}")
    stream = graph.start(engine="interpreted")
    stream.run({"left": [5.0], "right": [1.0]})
    stream.push(x=[0, 0])
    stream.save(tmp_path / "a.state")
    [alarm] = graph.resume(tmp_path / "a.state", engine="interpreted").push(x=[0, 2])
    assert (alarm.sample, alarm.labels) == (2, ("right",))
