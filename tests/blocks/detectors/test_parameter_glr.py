import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

import faultgraph as fg
from faultgraph.engine.machine import Machine
from faultgraph.graph.expressions.formula import Form

GRAPH = """
inputs: {{x: vector, y: scalar}}
blocks:
  fit:
    type: t_rls
    order: {order}
    phi: x
    y: y
    forgetting: 1
    initial_covariance: 1e6
    correction: previous(test.correction)
    boost: previous(test.boost)
  test:
    type: parameter_glr
    phi: x
    y: y
    error: fit.error
    gain: fit.state_gain
    transition: fit.state_transition
    leverage: fit.leverage
    candidates: 5
    threshold: {threshold}
outputs: {{theta: fit.theta + test.shift}}
alarms:
  change: {{when: test.alarm, onset: test.onset, size: test.size}}
"""
ONSET, SAMPLES = 90, 125


def jumping(jump):
    random = np.random.default_rng(3)
    x = random.choice([-1.0, 1.0], (SAMPLES, 3)) * random.uniform(0.7, 1.3, (SAMPLES, 3))
    after = np.arange(SAMPLES)[:, None] >= ONSET
    y = (x * ([1.0, -2.0, 0.5] + after * np.array(jump))).sum(axis=1)
    return x, y + 0.05 * random.uniform(-1.7, 1.7, SAMPLES), after


@pytest.mark.parametrize(
    ("order", "jump"), [(1, [0, 0.6, 0]), (2, [0, 0.6, 0]), (2, [0.5, 0, -0.7])]
)
def test_the_corrected_estimate_is_least_squares_told_of_the_jump(build, order, jump):
    x, y, after = jumping(jump)
    graph = build(GRAPH.format(order=order, threshold=7))
    result = graph.run({"x": x, "y": y}, engine="interpreted")
    [alarm], named = result.alarms, np.flatnonzero(jump)
    assert (alarm.onset, alarm.branches) == (ONSET, tuple(named))
    for last in (alarm.sample, SAMPLES - 1):
        age = np.arange(SAMPLES)[:, None] - last
        design = np.hstack([*(x * age**power for power in range(order)), (x * after)[:, named]])
        batch = np.linalg.lstsq(design[: last + 1], y[: last + 1])[0]
        batch[named] += batch[3 * order :]
        # The prior shrinks the jump by a few parts in a thousand.
        np.testing.assert_allclose(result["theta"][last], batch[:3], rtol=0, atol=4e-3)
        if last == alarm.sample:
            assert alarm.size == pytest.approx(batch[3 * order], abs=4e-3)


def test_the_evidence_averages_gaussian_likelihoods_over_the_sets(build):
    x, y, _ = jumping([0.4, 0.05, 0])
    graph, last = build(GRAPH.format(order=1, threshold=1e9)), ONSET + 5
    result = graph.run({"x": x, "y": y}, record=["test.*", "fit.*"], engine="interpreted")
    [k] = np.flatnonzero(result["test.start"][last] == ONSET)
    since = np.arange(ONSET, last + 1)
    deviation = result["test.scale"][since - 1] * np.sqrt(1 + result["fit.leverage"][since])

    def effect(j):
        """What a jump of one prior deviation adds to each error, by refitting from scratch."""
        added = x[:, j] * (np.arange(SAMPLES) >= ONSET) * result["test.spread"][last, k, j]
        return [added[t] - x[t] @ np.linalg.lstsq(x[:t], added[:t])[0] for t in since]

    def likelihood(chosen):
        effects = np.array([effect(j) for j in chosen])
        covariance = effects.T @ effects + np.diag(deviation**2)
        return multivariate_normal.logpdf(result["fit.error"][since], cov=covariance)

    sets = [likelihood(chosen) for chosen in ([0, 1, 2], [0], [1], [2])]
    expected = logsumexp(sets, b=[0.3, *[0.7 / 3] * 3]) - sets[0]
    found = result["test.evidence"][last, k] - result["test.joint"][last, k]
    assert found == pytest.approx(expected, abs=1e-6)

    root, target = (result[f"test.{name}"][last, k] for name in ("root", "target"))
    effects = np.array([effect(j) for j in range(3)]) / deviation
    np.testing.assert_allclose(root.T @ root, np.eye(3) + effects @ effects.T, rtol=1e-5)
    scores = result["fit.error"][since] / deviation
    np.testing.assert_allclose(root.T @ target, effects @ scores, rtol=1e-5)


def test_a_state_with_only_the_first_fields_goes_on_within_a_jump(build):
    x, y, _ = jumping([0, 0.15, 0])
    graph, cut = build(GRAPH.format(order=2, threshold=7)), ONSET + 2
    rests = []
    for is_early in (False, True):
        machine = Machine(graph.flatten({"x": Form((3,)), "y": Form(())}), "interpreted")
        machine.run({"x": x, "y": y}, cut)
        for slot in machine.flat.memory.values():
            if is_early and slot.name.startswith("test.") and slot.declared.added:
                machine.buffer[slot.cells] = machine.flat.initial[slot.cells]
        machine.run({"x": x[cut:], "y": y[cut:]}, 1)
        rests.append(np.hstack([machine.read(f"test.{name}") for name in ("evidence", "shift")]))
    assert rests[0][:5].max() > 1
    np.testing.assert_allclose(*rests, rtol=1e-9)


def test_a_whole_gain_needs_its_transition(build):
    text = GRAPH.format(order=2, threshold=7).replace("transition: fit.state_transition", "")
    with pytest.raises(fg.FaultgraphError, match="`transition` is needed"):
        build(text).run({"x": np.ones((3, 2)), "y": np.ones(3)})


@pytest.mark.parametrize("least", ["candidates: 3", "window: 3"])
def test_the_least_settings_still_find_a_jump(build, least):
    x, y, _ = jumping([0, 0.6, 0])
    graph = build(GRAPH.format(order=1, threshold=7).replace("candidates: 5", least))
    [alarm] = graph.run({"x": x, "y": y}, engine="interpreted").alarms
    assert alarm.branches == (1,) and ONSET <= alarm.onset < alarm.sample < ONSET + 15
