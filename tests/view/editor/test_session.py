import codecs
import os

import pytest

from faultgraph.cli.edit import _supply_of_file
from faultgraph.data.options import ReadOptions
from faultgraph.view.editor.actions import EditRequest
from faultgraph.view.editor.saving import OpenFile
from faultgraph.view.editor.session import EditSession

OPEN_LOOP = """\
inputs: [u, y]  # é
blocks:
  regressor: {type: arx_regressor, y: y, u: u}
  estimator: {type: rls, phi: regressor, y: y}
  detector: {type: cusum, x: estimator.error}
  plant: {type: arx_plant, a: [0.5], b: [1]}
  control: 0 - plant
  idle: {type: rls}
alarms:
  change: detector.alarm
"""
HIGH = "inputs: [y]\nblocks:\n  high: y > 3\nalarms:\n  high: high\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "mine.yaml"


@pytest.fixture
def ask(session_of, file):
    session = session_of(file)
    return lambda action, text="", **more: session.answer(EditRequest(action, text, **more))


@pytest.mark.parametrize(
    ("signal", "entry", "key", "kind"),
    [
        ("regressor.phi", "blocks.detector", "x", "fits"),
        ("regressor.phi", "blocks.idle", "y", "misfit"),
        ("estimator.covariance", "blocks.idle", "phi", "misfit"),
        ("regressor.phi", "blocks.detector", "enable", "misfit"),
        ("detector.alarm", "blocks.estimator", "boost", "loop"),
        ("estimator.theta", "blocks.regressor", "y", "misfit"),
        ("control", "blocks.control", "", "loop"),
        ("control", "blocks.plant", "u", "fits"),  # which is read one sample late
    ],
)
def test_a_wire_is_judged_before_it_is_made(ask, signal, entry, key, kind):
    assert ask("try", OPEN_LOOP, entries=[entry], key=key, value=signal)["kind"] == kind


@pytest.mark.parametrize(
    ("lines", "underlined", "left_out"),
    [
        ("a: {type: cusum}\n  b: a + 1", "a", "ab"),
        ("a: {type: cusum, x: y, drift: -1}\n  b: previous(a)", "drift: -1", "ab"),
        ("a: {type: nothing, x: y}", "a", "a"),
        ("a: {type: ./none.yaml}", "a", "a"),
        ("a: {x: y}", "a", "a"),
        ("a:\n    type: cusum\n    x: y\n    drif: 3", "drif: 3", "a"),
        ("a: b\n  b: a", "a: b", "ab"),
        ("a: __import__('os').getcwd()", "a: __import__('os').getcwd()", "a"),
        ("a:", "a", "a"),
    ],
)
def test_a_half_built_graph_says_what_is_wrong_and_runs_the_rest(
    ask, data, lines, underlined, left_out
):
    text = HIGH.replace("alarms:", f"  {lines}\nalarms:")
    view = ask("look", text)["view"]
    assert text[slice(*view["problems"][0]["span"])] == underlined
    assert "".join(entry["name"] for entry in view["entries"] if entry["isLeftOut"]) == left_out
    assert 'data-path="blocks.a"' in view["picture"]["svg"]
    is_high = data["y"] > 3
    assert ask("run", text)["alarms"]["count"] == (is_high[1:] & ~is_high[:-1]).sum() > 0


@pytest.mark.parametrize(
    "text",
    [
        "[",
        "3",
        "a: !!python/object:os.getcwd []",
        "blocks: 3",
        "inputs: 3",
        "alarms: {a: {}}",
        "x: 1",
    ],
)
def test_any_text_gets_an_answer(ask, text):
    assert ask("look", text)["view"]["problems"]
    assert "plots" not in ask("run", text)
    assert ask("add", text, value="cusum").keys() & {"text", "refusal"}


def test_the_run_before_is_the_last_one_that_differed(ask):
    first = ask("run", HIGH)
    lower = HIGH.replace("> 3", "> 2")
    ask("run", lower)
    later = ask("run", lower.replace("alarms:", "  # Half built.\n  a: {type: rls}\nalarms:"))
    assert later["earlierAlarms"] == first["alarms"]["count"] != later["alarms"]["count"]
    assert later["plots"]["marks"]["earlier alarm"] == first["plots"]["marks"]["alarm"]


def test_a_monitor_that_has_not_learnt_says_so(ask):
    text = "inputs: [y]\nblocks: {rows: {type: training_rows, x: y, training: 5000}}"
    assert "train" in " ".join(ask("run", text)["notes"])


def test_columns_become_inputs_and_run_is_told_how(file, tmp_path):
    (tmp_path / "a.csv").write_text("Pump speed,Flow (l/s)\n1,2\n3,4\n")
    supply = _supply_of_file(str(tmp_path / "a.csv"), {}, ReadOptions())
    assert [*supply.offered] == ["pump_speed", "flow"]
    session = EditSession(OpenFile(file), supply)
    text = "inputs: [pump_speed, flow, level]\nalarms: {high: pump_speed > 2, low: level < 0}"
    view = session.answer(EditRequest("look", text))["view"]
    assert [problem["path"] for problem in view["problems"]] == [("inputs", "level")]
    assert view["command"].endswith("a.csv '--input=pump_speed=Pump speed'")
    assert session.answer(EditRequest("run", text))["alarms"]["rows"][0]["sample"] == "1"


@pytest.mark.parametrize(
    "content",
    [
        OPEN_LOOP.replace("\n", "\r\n").encode(),
        OPEN_LOOP.replace("\n", "\r\n", 2).encode(),
        OPEN_LOOP.encode("cp1252"),
        OPEN_LOOP.encode("utf-8-sig"),
        codecs.BOM_UTF16_BE + OPEN_LOOP.encode("utf-16-be"),
    ],
    ids=["crlf", "mixed", "cp1252", "bom", "utf-16"],
)
def test_a_file_keeps_its_encoding_and_line_breaks(ask, file, content):
    file.write_bytes(content)
    loaded = ask("load")
    text = ask("add", loaded["text"], value="cusum")["text"]
    stamp = ask("save", text, stamp=loaded["stamp"])["stamp"]
    assert ask("load") == {"text": text, "stamp": stamp}
    ask("save", ask("delete", text, entries=["blocks.detector_2"])["text"], stamp=stamp)
    assert file.read_bytes() == content


def test_saving_never_overwrites_another_file_or_an_outside_change(ask, file, tmp_path):
    for name in ("../up", "a/b", "mine", "", "y"):
        assert "refusal" in ask("wrap", HIGH, entries=["blocks.high"], value=name)
    ask("wrap", HIGH, entries=["blocks.high"], value="undone")
    text = ask("wrap", HIGH, entries=["blocks.high"], value="part")["text"]
    for other in (file, tmp_path / "part.yaml"):
        other.write_text("theirs")
        assert str(other) in ask("save", text)["refusal"]
        assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(other, "theirs")]
        other.unlink()
    ask("save", text)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["mine.yaml", "part.yaml"]


def test_a_save_that_fails_leaves_the_file_whole(ask, file, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    stamp = ask("save", HIGH)["stamp"]
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in ask("save", OPEN_LOOP, stamp=stamp)["refusal"]
    assert [each.read_text() for each in file.parent.iterdir()] == [HIGH]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["rls_cusum"], "faultgraph new mine --from rls_cusum"),
        (["data.csv"], "must end in one of .yaml"),
        (["a.yaml", "rls_cusum"], "no scenario"),
        (["a.yaml", "-"], "not a file"),
    ],
)
def test_the_command_refuses_what_it_cannot_edit(cli, arguments, advice):
    assert advice in cli("edit", *arguments).err
