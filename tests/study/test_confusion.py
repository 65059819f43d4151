import json

import pytest

import faultgraph as fg

SCENARIO = """
samples: 100
blocks: {step: {type: schedule, at: [0, 20, 40, 60, 80], values: [0, 1, 2, 3, 4]}}
outputs: {x: step}
truth:
  change: {wear: step >= 1, crack: step == 2, $leak$: step == 3, fire: "[0, step == 4]"}
  within: 5
"""
CHAIN = """
inputs: [x]
alarms: {fault: {when: x != previous(x) and x < 4, kind: {wear: x == 1, rust: x == 2}}}
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.yaml").write_text(SCENARIO)
    (tmp_path / "chain.yaml").write_text(CHAIN)
    return tmp_path


def test_each_change_is_counted_under_what_it_was_called(files):
    (row,) = fg.evaluate("chain.yaml", "plant.yaml", runs=3, jobs=1)
    assert row.confusion.kinds == ["wear", "crack", "$leak$", "fire", "rust", "unknown", "missed"]
    assert row.confusion.counts == [
        [3, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 3, 0, 0],
        [0, 0, 0, 0, 0, 3, 0],
        [0, 0, 0, 0, 0, 0, 3],
    ]
    assert (row.detected.value, row.named.value) == pytest.approx((3 / 4, 1 / 3))
    assert row.isolated is None


def test_the_command_prints_plots_and_reports_it(files, cli):
    arguments = ["evaluate", "chain.yaml", "--on", "plant.yaml", "--runs", 2, "--jobs", 1]
    printed = cli(*arguments, "--plot", "it.png", "--report", "it.html").out
    assert ["2", "crack", ".", ".", ".", ".", "2", ".", "."] in map(str.split, printed.splitlines())
    assert (files / "it.png").stat().st_size
    assert "How the changes were named" in (files / "it.html").read_text()
    assert json.loads(cli(*arguments, "--json").out)["rows"][0]["confusion"]["counts"][0][0] == 2
    (axes,) = fg.evaluate("chain.yaml", "plant.yaml", runs=1).plot("it.png").axes
    assert [(*text.get_position(),) for text in axes.texts] == [(0, 0), (4, 1), (5, 2), (6, 3)]


def test_a_chain_that_names_nothing_has_no_matrix(files):
    chain = fg.load({"inputs": ["x"], "alarms": {"fault": "x > 0"}})
    evaluation = fg.evaluate(chain, "plant.yaml", runs=1)
    assert evaluation[0].confusion is evaluation[0].named is None
    with pytest.raises(fg.UsageError, match="no confusion matrix"):
        evaluation.plot_confusion("it.png")


def test_a_wrong_condition_is_refused_under_truth(files):
    (files / "plant.yaml").write_text(SCENARIO.replace("step == 2", "stop"))
    with pytest.raises(fg.GraphError, match=r"truth\.change: unknown name 'stop'"):
        fg.evaluate("chain.yaml", "plant.yaml", runs=1)


def test_a_plant_that_escapes_in_some_runs_is_told(files):
    plant = {
        "samples": 5,
        "states": {"level": {"initial": 1, "derivative": "(toss > 0) * level ** 2"}},
        "blocks": {"toss": {"type": "random_sign", "hold": 9}},
        "outputs": {"x": "level"},
    }
    (note,) = fg.evaluate("chain.yaml", fg.load(plant), runs=9, jobs=1, engine="compiled").notes
    assert 0 < int(note.split()[0]) < 9 and "'level' escaped at sample 1" in note
