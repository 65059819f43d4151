import base64
from pathlib import Path

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.view.live.board import label
from faultgraph.view.live.requests import Request
from faultgraph.view.live.session import Session


class Page:
    """Keeps the latest of each part, as the real page does."""

    def __init__(self, graph, data=None, **options):
        self.session = Session(graph, lambda _: data, engine="interpreted", **options)
        self.parts, self.seen = {}, {}
        self.ask()

    def ask(self, action="look", **fields):
        answer = self.session.answer(Request(action, seen=self.seen, **fields))
        self.parts |= answer["parts"]
        self.seen, self.fresh = answer["stamps"], set(answer["parts"])
        return answer["refusal"]

    @property
    def params(self):
        return {param["name"]: param["value"] for param in self.parts["run"]["params"]}

    @property
    def titles(self):
        return [panel["title"] for panel in self.parts["plots"]["panels"]]

    def points(self, title):
        curve = self.parts["plots"]["panels"][self.titles.index(title)]["curves"][0]
        return [np.frombuffer(base64.b64decode(curve[axis]["bytes"])) for axis in "xy"]


def edit(graph, old, new):
    file = Path(graph.document.file)
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.fixture
def page(chain, data):
    return Page(chain, data, samples=250)


def test_only_what_changed_is_sent(page):
    page.ask()
    assert page.fresh == set()
    page.ask("next")
    assert page.fresh == {"place", "inspector"}
    page.ask("set", name="threshold", text="4")
    assert "plots" in page.fresh
    assert "diagram" not in page.fresh


def test_a_zoom_brings_every_sample(page, result):
    page.ask(pixels=20)
    x, y = page.points("y")
    assert len(x) <= 42
    assert y.max() == result.data.values["y"][:250].max()
    page.ask("plot", name="abs(error)", pixels=20, start=100, stop=130)
    np.testing.assert_array_equal(
        page.points("abs(error)"), [range(100, 130), abs(result["error"][100:130])]
    )


def test_a_new_param_keeps_the_place_even_in_mid_sample(page):
    page.ask("goto", number=40)
    page.ask("step", number=2)
    before = page.parts["place"]
    page.ask("set", name="forgetting", text="0.9")
    assert (page.parts["place"]["sample"], page.parts["place"]["upcoming"]) == (41, "estimator")
    assert page.parts["place"]["wires"] != before["wires"]
    page.ask("set", name="forgetting", text="")
    assert page.parts["place"] == before
    page.ask("set", name="na", text="4")
    assert "diagram" in page.fresh
    assert page.session.debugger["theta"].shape == (5,)


@pytest.mark.parametrize(
    ("action", "fields", "words"),
    [
        ("set", {"name": "forgetting", "text": "7"}, "at most 1"),
        ("set", {"name": "treshold", "text": "1"}, "Did you mean 'threshold'"),
        ("plot", {"name": "estimator.thetta"}, "Did you mean"),
        ("plot", {"name": "__import__('os')"}, ""),
        ("stops", {"text": "alarm; eror > 1"}, "Did you mean"),
        ("find", {"text": "250"}, "0 to 249"),
        ("find", {"text": "noon"}, "no time stamps"),
        ("open", {"name": "estimator"}, "no nested graph"),
        ("dance", {}, "no action"),
    ],
)
def test_a_refusal_changes_nothing(chain, data, action, fields, words):
    page = Page(chain, {name: values[:250] for name, values in data.items()})
    refusal = page.ask(action, **fields)
    assert refusal
    assert words in refusal
    assert page.fresh == set()
    assert [str(point) for point in page.session.debugger.breakpoints] == ["any alarm"]


def test_a_saved_file_keeps_set_params_unless_their_default_changed(page, chain):
    page.ask("set", name="threshold", text="4")
    page.ask("set", name="forgetting", text="0.9")
    page.ask("plot", name="error")
    edit(chain, "default: 3.0", "default: 6")
    edit(chain, "  error: estimator.error\n", "")
    page.ask()
    assert page.params == {"na": "2", "forgetting": "0.9", "threshold": "6"}
    assert page.titles == ["y", "theta", "detector.statistic"]


def test_nested_files_are_watched_even_before_they_exist(page, chain, tmp_path):
    edit(chain, "target: y - u", "target: {type: ./part.yaml, a: y, b: u}")
    page.ask()
    assert "part.yaml" in page.parts["mistake"]["lines"][0]["message"]
    (tmp_path / "part.yaml").write_text("inputs: [a, b]\noutputs: {gap: a - c}\n")
    page.ask()
    assert page.parts["mistake"]["lines"][0]["source"] == "2 │ outputs: {gap: a - c}"
    (tmp_path / "part.yaml").write_text("inputs: [a, b]\noutputs: {gap: a - b}\n")
    page.ask(kind="block", subject="target")
    assert page.parts["mistake"]["lines"] == []
    assert page.parts["inspector"]["canOpen"]
    page.ask("open", name="target")
    assert 'class="frame"' in page.parts["diagram"]["svg"]
    edit(chain, "target: {type: ./part.yaml, a: y, b: u}", "target: y")
    page.ask()
    assert 'class="frame"' not in page.parts["diagram"]["svg"]


def test_a_failing_block_leaves_the_run_up_to_it(build, own_blocks):
    class Brittle(fg.Block):
        """Fails on 5."""

        x = fg.Input()
        same = fg.Output()

        def step(self):
            if self.x == 5:
                raise ValueError("too much")
            self.same = self.x

    graph = build("inputs: [y]\nblocks: {b: {type: brittle, x: y}}\noutputs: {same: b}")
    page = Page(graph, {"y": np.arange(9.0)})
    assert page.parts["mistake"]["heading"] == "The run fails at sample 5."
    assert page.points("same")[1].tolist() == [0, 1, 2, 3, 4]
    assert "too much" in page.ask("continue", kind="block", subject="b")
    assert (page.parts["place"]["sample"], page.parts["place"]["upcoming"]) == (5, "b")
    assert page.parts["inspector"]["sections"][0]["rows"][0]["value"] == "5"


def test_a_nan_is_followed_to_where_it_began(build):
    graph = build("""
        inputs: [y, z]
        blocks: {root: sqrt(y), other: 2 * z}
        outputs: {late: previous(root) + other}
    """)
    page = Page(graph, {"y": [1, -1, 1, 1], "z": [1, 2, 3, 4]})
    page.ask("continue")
    assert page.parts["place"]["sample"] == 1
    page.ask("goto", number=2, kind="why", subject="late")
    assert "began at sample 1 in root" in page.parts["inspector"]["doc"]
    boxes = ["delay previous(root)", "expression root", "output late"]
    assert page.parts["inspector"]["path"]["boxes"] == boxes


def test_every_box_and_wire_of_a_bank_and_its_nested_graphs_answers(data):
    page = Page(fg.load("mt_rls_mswd"), data, samples=30)
    page.ask("open", name="detector.gains")
    page.ask("goto", number=25, kind="block", subject="filters")
    rows = {
        s["title"]: {row["name"]: row for row in s["rows"]}
        for s in page.parts["inspector"]["sections"]
    }
    assert float(rows["filters[2]: out"]["error"]["value"]) == pytest.approx(
        page.session.debugger["filters[2].error"]
    )
    for signal in page.parts["place"]["wires"]:
        page.ask(kind="why", subject=signal)
        assert page.parts["inspector"]["path"]["wires"], signal


def test_a_scenario_shows_its_true_changes_and_an_empty_run_opens(chain):
    page = Page(fg.load("zheng_jumps"), samples=340)
    changes = base64.b64decode(page.parts["plots"]["marks"]["true change"]["bytes"])
    assert np.frombuffer(changes).tolist() == [200, 330]
    empty = Page(chain, {"u": [1.0], "y": [1.0]}, samples=0)
    assert empty.ask("continue") == ""
    assert empty.parts["place"]["sample"] == -1


@pytest.mark.parametrize(
    ("value", "text"),
    [
        *((-2.9995, "-3.00"), (3, "3"), (897.4, "897"), (-0.0, "0"), (np.nan, "NaN")),
        *((1.234e-7, "1.23e-7"), (-1.234e20, "-1.23e20"), (-0.00123, "-0.00123")),
        *(([0, 1, 0], "[0 1 0]"), ([0] * 9 + [1], "1 of 10"), ([-0.099, 2], "[-0.1…]")),
        *(([[1, 2], [np.inf, 3]], "[inf…]"), ([2.5], "[2.5]")),
    ],
)
def test_a_value_fits_on_its_wire(value, text):
    assert label(np.array(value, float)) == text


def test_sensors_get_their_own_axes_and_a_standing_alarm_is_shaded(build):
    x = np.array([[0.01 * (5 <= t < 9), 1e5 + t] for t in range(20)])
    x[:, 0] += 1e-4 * (np.arange(20) % 2)
    page = Page(build("inputs: {x: vector}\nalarms:\n  high: x[0] > 0.005"), {"x": x})
    plots = page.parts["plots"]
    assert np.frombuffer(base64.b64decode(plots["spans"]["bytes"])).tolist() == [5, 9]
    np.testing.assert_array_equal(page.points("x[1]")[1], x[:, 1])
    page.ask("unplot", name=plots["panels"][page.titles.index("x[1]")]["signal"])
    assert "x[1]" not in page.titles


def test_the_inspector_leaves_out_what_only_a_fit_reads(build):
    graph = build("inputs: [y]\nblocks: {kept: {type: training_rows, x: y, training: 10}}")
    page = Page(graph, {"y": np.arange(12.0)})
    page.ask(kind="block", subject="kept")
    sections = page.parts["inspector"]["sections"]
    assert {row["name"] for each in sections for row in each["rows"]} & {"seen", "rows"} == {"seen"}
