"""The candidates and their tests, against least squares on the raw samples."""

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

GRAPH = """
inputs: [y, restart]
params: {trend: false}
blocks:
  lags: {type: arx_regressor, y: y, na: 2}
  kept:
    type: candidate_onsets
    y: y
    phi: lags
    candidates: 8
    settling: 2
    evidence: level
    restart: restart
    onset: 60
  level:
    {type: level_split, before: kept.before, after: kept.after, whole: kept.whole, trend: trend}
  variance: {type: variance_split, before: kept.before, after: kept.after, whole: kept.whole}
  spectrum: {type: spectrum_split, before: kept.before, after: kept.after, whole: kept.whole}
outputs:
  onsets: kept.onsets
  before: kept.before
  after: kept.after
  whole: kept.whole
  level: level
  variance: variance
  spectrum: spectrum
  step: level.size
  turn: level.turn
  spread: variance.size
"""
SAMPLES = 120
TIME = np.arange(SAMPLES)
Y = lfilter([1], [1, -0.6], np.random.default_rng(3).standard_normal(SAMPLES)) + 6 * (TIME >= 60)
Y += 0.3 * np.maximum(TIME - 100, 0)
TABLE = np.column_stack([TIME, np.roll(Y, 1), np.roll(Y, 2), Y])


def last_sample(restart_at=-1, **params):
    graph = fg.Graph.from_text(GRAPH, params)
    result = graph.run({"y": Y, "restart": restart_at == TIME}, engine="interpreted")
    return {name: rows[-1] for name, rows in result.signals.items()}


def moments(rows):
    packed = np.zeros((5, 5))
    packed[0, 0], packed[1:, 0] = len(rows), rows.mean(axis=0)
    packed[1:, 1:] = np.tril(len(rows) * np.cov(rows.T, bias=True))
    return packed


def residuals(rows, order, *columns):
    design = np.column_stack([np.ones(len(rows)), *columns, rows[:, 1 : 1 + order]])
    return rows[:, 3] - design @ np.linalg.lstsq(design, rows[:, 3])[0]


def best_fit(rows, *columns, lines=0):
    """The least BIC cost over the orders, with the order."""
    n = len(rows)
    costs = [np.sum(residuals(rows, k, *columns) ** 2) * n ** ((k + lines) / n) for k in range(3)]
    return min(costs), int(np.argmin(costs))


@pytest.mark.parametrize("restart_at", [-1, 64])
def test_moments_are_those_of_each_side(restart_at):
    found = last_sample(restart_at)
    start = SAMPLES - int(found["whole"][0, 0])
    assert start == 2 if restart_at < 0 else 62 <= start <= 64
    assert restart_at > 0 or 60 in found["onsets"]
    np.testing.assert_allclose(found["whole"], moments(TABLE[start:]), atol=1e-8)
    for place, onset in enumerate(found["onsets"].astype(int)):
        np.testing.assert_allclose(found["before"][place], moments(TABLE[start:onset]), atol=1e-8)
        np.testing.assert_allclose(found["after"][place], moments(TABLE[onset:]), atol=1e-8)


def test_evidence_is_the_likelihood_ratio():
    found, sloped, rows = last_sample(), last_sample(trend=True), TABLE[2:]
    n, time = len(rows), rows[:, 0]
    unchanged, order = best_fit(rows)
    errors = residuals(rows, order)
    variance = np.mean(errors**2)

    def gain(count, squares):
        return -(count + 4) / 2 * np.log((squares + 4 * variance) / (count + 4) / variance)

    def own_model(side):
        count = len(side)
        orders = range(min(3, count // 3) or 1)
        gains = (gain(count, np.sum(residuals(side, k) ** 2)) for k in orders)
        return max(gained - k / 2 * np.log(count + 2) for k, gained in enumerate(gains))

    for place, onset in enumerate(found["onsets"]):
        later = time >= onset
        charge = 0.5 * np.log(later.sum() * (~later).sum() / n + 1)
        level = n / 2 * np.log(unchanged / best_fit(rows, later)[0]) - charge
        spread = sum(gain(side.sum(), np.sum(errors[side] ** 2)) for side in (later, ~later))
        models = own_model(rows[later]) + own_model(rows[~later]) + order / 2 * np.log(n)
        assert found["level"][place] == pytest.approx(level, abs=1e-6)
        assert found["variance"][place] == pytest.approx(spread - charge, abs=1e-6)
        assert found["spectrum"][place] == pytest.approx(models - 2 * charge, abs=1e-6)

    line = best_fit(rows, time, lines=1)[0]
    for place, onset in enumerate(sloped["onsets"]):
        later = time >= onset
        costs = [best_fit(rows, later)[0]]
        ramp, is_long = later * (time - onset + 1), later.sum() >= 3
        if line < unchanged:
            costs.append(best_fit(rows, later, time, lines=1)[0])
        if line < unchanged and is_long:
            costs.append(best_fit(rows, ramp, time, lines=1)[0])
        if is_long:
            costs += [best_fit(rows, ramp)[0], best_fit(rows, later, ramp, time, lines=2)[0]]
        charge = 0.5 * np.log(later.sum() * (~later).sum() / n + 1)
        level = n / 2 * np.log(min(line, unchanged) / min(costs)) - charge
        assert sloped["level"][place] == pytest.approx(level, abs=1e-6)


def test_sizes_are_the_differences_between_the_sides():
    found, sloped, rows = last_sample(), last_sample(trend=True), TABLE[2:]
    time, y, errors = rows[:, 0], rows[:, 3], residuals(rows, best_fit(rows)[1])
    for place, onset in enumerate(found["onsets"]):
        later = time >= onset
        step = y[later].mean() - y[~later].mean()
        spread = np.mean(errors[later] ** 2) - np.mean(errors[~later] ** 2)
        assert found["step"][place] == pytest.approx(step)
        assert found["spread"][place] == pytest.approx(spread)
    for place in np.argsort(sloped["onsets"])[:-1]:  # the newest has one sample, and no slope
        later = time >= sloped["onsets"][place]
        new, old = (np.polyfit(time[side], y[side], 1)[0] for side in (later, ~later))
        assert sloped["turn"][place] == pytest.approx(new - old)


@pytest.mark.parametrize(("trend", "engine"), [(False, "interpreted"), (True, "compiled")])
def test_all_splits_at_once_give_the_bits_of_each_alone(trend, engine):
    wiring = "before: kept.before, after: kept.after, whole: kept.whole"
    text = GRAPH.replace("variance_split,", "variance_split, trend: trend,")
    text = text.replace(
        "outputs:", f"  every: {{type: all_splits, trend: trend, {wiring}}}\noutputs:"
    )
    text += "  together: [every, every.variance, every.spectrum, every.size, every.variance_size]"
    graph, data = fg.Graph.from_text(text, {"trend": trend}), {"y": Y, "restart": TIME == 64}
    together, alone = graph.run(data, engine=engine), graph.run(data, engine="interpreted")
    for row, name in enumerate(["level", "variance", "spectrum", "step", "spread"]):
        np.testing.assert_array_equal(together["together"][:, row], alone[name])


def test_the_decision_waits_for_the_onset_to_stay_put(build):
    graph = build("""
inputs: [onset, support]
blocks:
  decision:
    type: onset_decision
    onsets: [onset, 0]
    evidence: [2, 1]
    support: [0, support]
    threshold: 5
    patience: 2
alarms:
  change: {when: decision.alarm, onset: decision.onset}
""")
    data = {"onset": [10, 20, 30, 31, 31, 31, 31, 31, 31], "support": [9, 9, 9, 9, 9, 9, 9, 1, 9]}
    assert [(a.sample, a.onset) for a in graph.run(data).alarms] == [(4, 31), (8, 31)]
