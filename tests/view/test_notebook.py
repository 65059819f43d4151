"""What Jupyter shows: a table and a plot, in which a user's text stays text."""

import base64
import pickle
from html.parser import HTMLParser
from io import BytesIO

import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot
from matplotlib.image import imread

import faultgraph as fg

LIMIT = {"inputs": ["y"], "params": {"threshold": 2.0}, "alarms": {"high": "y > threshold"}}


class Shown(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.rows, self.text, self.pictures = [], "", []
        figures = pyplot.get_fignums()
        self.feed(result._repr_html_())
        assert pyplot.get_fignums() == figures  # or the notebook would show the plot twice

    def handle_starttag(self, tag, attributes):
        assert tag in {"div", "p", "b", "table", "thead", "tbody", "tr", "th", "td", "img"}
        self.rows += [[]] * (tag == "tr")
        if tag == "img":
            encoded = dict(attributes)["src"].removeprefix("data:image/png;base64,")
            self.pictures.append(imread(BytesIO(base64.b64decode(encoded))))
            assert self.pictures[-1].std() > 0.02

    def handle_data(self, data):
        self.text += data
        if self.lasttag in ("th", "td") and data.strip():
            self.rows[-1].append(data)


def test_a_result_lists_its_first_alarms(hostile):
    graph = fg.load({"inputs": {"x": "vector"}, "alarms": {"high": "x > 2"}})
    frame = pl.DataFrame({hostile[:40]: [0.0, 3.0] * 25, "b": [0.0] * 50})
    shown = Shown(graph.run(frame, engine="interpreted"))
    assert shown.rows[:2] == [["sample", "alarm", "blames"], ["1", "high", hostile[:40]]]
    assert (len(shown.rows), len(shown.pictures)) == (21, 1)
    assert "and 5 more" in shown.text


def test_a_result_with_no_alarm_lists_its_signals_even_with_no_samples():
    graph = fg.load({"inputs": ["y"], "outputs": {"twice": "2 * y"}})
    assert Shown(graph.run({"y": [1, None, 4]})).rows[1] == ["twice", "3", "2", "8"]
    assert Shown(graph.start().run({"y": []})).pictures == []


def test_a_segmentation(hostile):
    y = np.repeat([0.0, 8.0], 30) + np.random.default_rng(0).normal(size=60)
    shown = Shown(fg.segment(pl.DataFrame({hostile: y, "b": -y}), columns={"y": [hostile, "b"]}))
    assert shown.rows[0] == ["start", "samples", f"{hostile}: mean", "b: mean"]
    assert [row[:2] for row in shown.rows[1:]] == [["0", "30"], ["30", "30"]]
    assert len(shown.pictures) == 1


def test_an_evaluation():
    plant = {
        "samples": 100,
        "blocks": {"noise": {"type": "gaussian_noise"}},
        "outputs": {"y": "noise + 3 * (sample >= 50)"},
        "truth": {"change": "sample >= 50"},
    }
    found = fg.evaluate(fg.load(LIMIT), fg.load(plant), runs=5, jobs=1, engine="interpreted")
    shown = Shown(found)
    assert shown.rows == [found.table()[0], *found.table()[1]]
    assert len(shown.pictures) == 1


def test_a_calibration_plots_the_values_that_it_tried():
    y = np.random.default_rng(0).normal(size=4000)
    found = fg.calibrate(fg.load(LIMIT), {"y": y}, false_alarm_every=100, jobs=1)
    shown = Shown(found)
    assert shown.rows[1][:2] == ["threshold", f"{found.value:g}"]
    assert len(shown.pictures) == 1
    assert len(found.tried) > 2
    for value, spacing in found.tried.items():
        rises = np.sum(np.diff(y > value, prepend=False) & (y > value))
        assert 1 / spacing.value == pytest.approx(rises / len(y))


@pytest.mark.parametrize("name", ["segment", "evaluate", "calibrate"])
def test_the_functions_can_be_sent_to_a_worker(name):
    assert pickle.loads(pickle.dumps(getattr(fg, name))) is getattr(fg, name)
