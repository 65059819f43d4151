"""Episodes as shaded spans, spectra as images, and the figures of an alarm system."""

import re

import numpy as np
import pytest

import faultgraph as fg

SWEEP = """
sampling_time: 1 ms
samples: 1000
blocks:
  x: {type: chirp, first_frequency: 50 Hz, last_frequency: 450 Hz, duration: 1 s}
  s: {type: spectrum, x: x, window: 32, averages: 1}
outputs: {density: s.density}
alarms: {middle: 0.25 <= time < 0.5, once: sample == 700}
"""


@pytest.fixture(scope="module")
def sweep():
    return fg.Graph.from_text(SWEEP).run(engine="interpreted")


def test_a_figure_has_the_spectrogram_and_the_span(sweep, tmp_path):
    axes = sweep.plot(tmp_path / "sweep.png").axes[0]
    image, shade = axes.collections[0], axes.collections[-1]
    ridge = np.nanargmax(image.get_array().filled(np.nan)[:, [100, 400]], axis=0) * 1000 / 32
    np.testing.assert_allclose(ridge, [120, 360], atol=20)
    (span,) = shade.get_paths()
    assert (span.vertices[:, 0].min(), span.vertices[:, 0].max()) == (0.25, 0.5)


def test_so_has_the_report(sweep, tmp_path, visit):
    sweep.report(tmp_path / "sweep.html")
    page = visit((tmp_path / "sweep.html").as_uri())
    assert page.locator("#plots .heatmaplayer image").count() == 1
    shapes = page.evaluate("document.querySelector('#plots .js-plotly-plot').layout.shapes")
    assert shapes[-1]["path"].startswith("M0.2503,0L0.2503,1L0.5005,1")


def figures(data, path):
    alarms = {"high": {"when": "x > 0", "priority": "low"}}
    fg.load({"inputs": {"x": "vector"}, "alarms": alarms}).run(data, engine="compiled").report(path)
    section = re.search('<section id="load">.*?</section>', path.read_text("utf-8"), re.S)[0]
    rows = [re.findall("<td>(.*?)</td>", row) for row in section.split("<tr>")[2:]]
    return dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", section)), rows


def test_the_report_gives_the_load_on_the_operator(tmp_path):
    """Two days at 10 s: one alarm chatters 12 times, one comes hourly, and one stays."""
    x = np.zeros((17_280, 3))
    x[1000:1024:2, 0] = x[180::360, 1] = x[8000:, 2] = 1
    found, worst = figures({"time": 10 * np.arange(len(x)), "x": x}, tmp_path / "r.html")
    assert found == {
        "alarms an hour": "1.27",
        "most in 10 min": "12",
        "floods": "1, for 0.3% of the time",
        "chattering": "high (x[0])",
        "standing for over 24 h": "high (x[2])",
        "standing at the end": "high (x[2])",
        "priorities": "100% low",
    }
    assert worst[:2] == [
        ["high (x[1])", "48", "79%", "8 min"],
        ["high (x[0])", "12", "20%", "2 min"],
    ]
    untimed = figures({"x": x}, tmp_path / "r.html")[0]
    assert untimed["floods and chattering"].startswith("unknown")
