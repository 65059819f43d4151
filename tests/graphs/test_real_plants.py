"""The ARX chains on plants that their models do not fit, under inputs that hardly excite them."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg
from faultgraph.graph.read.catalogue import shipped

TIME = np.arange(2000)
SQUARE = np.sign(np.sin(TIME / 20 + 0.1))
ARX_CHAINS = [
    name
    for name, file in shipped().items()
    if "type: arx_model" in file.read_text(encoding="utf-8") and file.parent.name == "graphs"
]
load = cache(fg.load)
quietly = pytest.mark.filterwarnings("ignore:.*does not fit")


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(TIME))


def lag(u, pole=0.9):
    return lfilter([0, 1 - pole], [1, -pole], u)


def run(u, y, chain="rls_glr", **params):
    graph = load(chain, **{"na": 1, "nb": 1, "intercept": True} | params)
    return graph.run({"u": u, "y": y}, engine="compiled")


def controlled(seed, set_point, after, deviation=0.05):
    """y(t) = a y(t-1) + b u(t-1) + noise under P control. At 1000, (0.8, 0.5) becomes `after`."""
    u, y, e = np.zeros(1200), np.zeros(1200), deviation * noise(seed)
    for t in range(1, 1200):
        a, b = after if t >= 1000 else (0.8, 0.5)
        y[t] = a * y[t - 1] + b * u[t - 1] + e[t]
        u[t] = set_point[t] - 0.5 * y[t]
    return u, y


STEPS = np.repeat(noise(9)[:20], 100)
BIASED = {
    "sensor noise": lambda e: (SQUARE, lag(SQUARE) + 0.05 * e),
    "a second lag": lambda e: (STEPS, lag(lag(STEPS), 0.7) + 0.005 * e),
    "a bent valve": lambda e: (STEPS, lag(STEPS + 0.1 * STEPS**2) + 0.02 * e),
    "a coarse sensor": lambda e: (STEPS, np.round(lag(STEPS) + 0.015 * e, 1)),
}


@quietly
@pytest.mark.parametrize("chain", ["rls_glr", "mt_rls_glr"])
@pytest.mark.parametrize("case", BIASED)
def test_a_bias_is_no_jump(case, chain):
    alarms = [run(*BIASED[case](noise(seed)), chain).alarms for seed in range(5)]
    assert sum(map(len, alarms)) <= 1


@quietly
def test_a_jump_is_still_found_through_a_bias():
    for seed in range(5):
        y = lag(SQUARE * np.where(TIME < 1500, 1, 2)) + 0.02 * noise(seed)
        assert 1500 <= run(SQUARE, y).alarms[0].sample < 1530


@pytest.mark.parametrize(("after", "label"), [((0.8, 0.7), "u[t-1]"), ((0.6, 0.5), "y[t-1]")])
def test_a_closed_loop_names_all_that_it_cannot_tell_apart(after, label):
    for seed in range(8):
        held = run(*controlled(seed, np.ones(1200), after)).alarms[0]
        assert label in held.labels
        assert held.kind == "ambiguous"
        moved = run(*controlled(seed, noise(seed + 50), after)).alarms[0]
        assert (moved.labels, moved.kind) == ((label,), None)


def test_each_of_the_named_has_the_size_that_it_would_need():
    """Under u = -y / 2, a jump of -0.6 in a is the same as one of 1.2 in b."""
    result = run(*controlled(0, np.zeros(1200), (-0.3, 0.5)), intercept=False)
    a, b = result["size"][result.alarms[0].sample]
    assert a == pytest.approx(-1.1, abs=0.4)
    assert b == pytest.approx(-2 * a, rel=0.05)


@quietly
@pytest.mark.parametrize("chain", ["rls_glr", "mt_rls_glr"])
def test_a_huge_jump_does_not_wait_but_a_spike_is_none(chain):
    u = np.ones(2000)
    for seed in range(5):
        y = lfilter([1], [1, -0.8], np.where(TIME < 1500, 0.5, 1.5) + 0.02 * noise(seed))
        y[700] += 5
        assert run(u, y, chain).alarms[0].sample == 1502


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chain", ARX_CHAINS)
def test_every_chain_takes_several_inputs_and_an_offset(chain):
    u = np.c_[noise(0), noise(1)][:250]
    y = 3 + lfilter(
        [1], [1, -0.5], np.roll(u[:, 0], 1) - np.roll(u[:, 1], 3) + 0.05 * noise(2)[:250]
    )
    graph = fg.load(chain, na=1, nb=1, delay=[1, 3], intercept=True, feedthrough=[0, 0])
    result = graph.run({"u": u, "y": y}, engine="interpreted")
    assert result.labels["theta"] == ("y[t-1]", "u[0][t-1]", "u[1][t-3]", "intercept")
    np.testing.assert_allclose(np.median(result["theta"][150:], 0), [0.5, 1, -1, 1.5], atol=0.1)


def test_a_lone_input_keeps_its_label_and_a_new_stream_can_be_read():
    graph = fg.load("rls_cusum", na=1, nb=1)
    assert graph.run({"u": [[1.0]], "y": [1.0]}).labels["theta"] == ("y[t-1]", "u[t-1]")
    stream = graph.start(engine="interpreted")
    assert stream["theta"].tolist() == [0, 0]
    stream.push(u=[1, 2], y=0)
    assert len(stream["theta"]) == 3


@pytest.mark.parametrize(
    ("u", "y", "told"),
    [
        (SQUARE, lag(SQUARE) + 0.05 * noise(0), "the errors before them"),
        (noise(0), np.roll(noise(0), 15) + 0.1 * noise(1), "moves of u, most at lag 1[45]"),
    ],
    ids=["sensor noise", "dead time"],
)
def test_a_misfit_is_told_and_what_identify_finds_ends_it(u, y, told, recwarn):
    with pytest.warns(fg.FaultgraphWarning, match=f"{told}.*identify.*plant_monitor"):
        run(u, y, "rls_cusum")
    run(u, y, "rls_cusum", **fg.identify({"u": u, "y": y}, max_delay=20).params)
    assert not recwarn.list


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("deviation", [0, 0.1])
@pytest.mark.parametrize("chain", ["rls_cusum", "rls_glr"])
def test_a_jump_is_no_misfit(chain, deviation):
    for u in (noise(0), STEPS):
        driven = np.where(TIME < 900, 1, 1.5) * np.append(0, u[:-1]) + deviation * noise(1)
        run(u, lfilter([1], [1, -0.7], driven), chain)


@pytest.mark.parametrize("offset", [1e4, 1e6, 1e9])
def test_an_offset_is_either_borne_or_told(offset, recwarn):
    u = noise(0)
    result = run(u, offset + lfilter([1], [1, -0.7], np.roll(u, 1) + 0.1 * noise(1)))
    is_told = any("offset is too large" in str(each.message) for each in recwarn)
    assert is_told == (offset > 1e4)
    assert is_told or result["theta"][-1, 0] == pytest.approx(0.7, abs=0.03)
