import numpy as np
import pytest
from scipy.linalg import toeplitz

import faultgraph as fg
from faultgraph.blocks.detectors import _structural as structural
from faultgraph.blocks.detectors._rivals import TAILS, power

MODELS = [[1, 0, 0, 0, 0, 0], [0, 1, 0.8, 0, 1, 0], [1, 0.05, 1, 0, 1, 0], [1, 0, 0, 0.01, 1, 0]]


def breaks(y, models=MODELS, **keys):
    block = {"type": "structural_breaks", "y": "y", "models": models, **keys}
    alarm = {"when": "it.alarm", "onset": "it.onset", "kind": "it.kind", "size": "it.size"}
    graph = {"inputs": ["y"], "blocks": {"it": block}, "outputs": {"model": "it.model"}}
    return fg.load(graph | {"alarms": {"change": alarm}}).run({"y": y}, engine="compiled")


@pytest.mark.parametrize(("kind", "size"), [("level", 9), ("trend", 2)])
def test_the_size_of_a_change_is_that_of_generalised_least_squares(kind, size):
    time, pole = np.arange(90), 0.8

    def shape(onset):
        return (time >= onset) * (time - onset + 1.0 if kind == "trend" else 1.0)

    y = np.random.default_rng(0).normal(size * shape(60))
    alarm = breaks(y, [[0.5, 1, pole, 0, 1, 0]], threshold=8).alarms[0]
    seen = alarm.sample + 1
    covariance = toeplitz(pole ** time[:seen]) / (1 - pole**2) + 0.5 * np.eye(seen)
    columns = np.column_stack([np.ones(90), time, shape(alarm.onset)])[:seen]
    # The first reading only gives the prior of the slope.
    weighted, prior = np.linalg.solve(covariance[1:, 1:], columns[1:]).T, 1 / structural.VAGUE_SLOPE
    sums = weighted @ columns[1:] + np.diag([0, prior, 0])
    wanted = np.linalg.solve(sums, weighted @ y[1:seen] + [0, prior * (y[1] - y[0]), 0])[2]
    assert (alarm.kind, alarm.size) == (kind, pytest.approx(wanted))


def log_likelihood(errors, spreads, hidden, scale, count):
    """Of errors under Student's t, while their scale is learnt. Also returns that scale."""
    total = 0.0
    for error, spread, extra in zip(errors, spreads, hidden, strict=True):
        variance, square = spread * scale + extra, error**2 / spread
        if count:
            degrees, surprise = (
                np.floor(1 / (1 / count + 1 / 15) + 0.5),
                (error**2 + extra) / variance,
            )
            total -= 0.5 * np.log(variance * (1 + 0.5 / degrees))
            total -= (degrees + 1) / 2 * np.log(1 + surprise / degrees)
            wildest = 30 if count >= 15 else 100
            square *= (wildest + 1) / (wildest + surprise)
        count = min(count + 1, 200)
        scale += (square - scale) / count
    return total, scale


@pytest.mark.parametrize(
    ("power", "vague", "charge"), [(0, 25, 0), (1, 1, 1)], ids=["step", "bend"]
)
def test_the_statistic_is_the_likelihood_ratio_in_white_noise(power, vague, charge):
    time, onset, quantum = np.arange(262), 250, 0.5
    shape = (time >= onset) * (time - onset + 1.0) ** power
    y = np.random.default_rng(0).normal(8 * shape)
    block = {"type": "structural_breaks", "y": "y", "models": MODELS[:1], "quantum": quantum}
    outputs = {"statistic": "it.statistic", "onset": "it.onset"}
    graph = fg.load(
        {"inputs": ["y"], "blocks": {"it": block | {"threshold": 1e9}}, "outputs": outputs}
    )
    result = graph.run({"y": y}, engine="interpreted")

    # With no change, a reading is predicted by the mean of those before it, but for the first.
    errors, effects = (np.array([x[t] - x[1:t].mean() for t in time[2:]]) for x in (y, shape))
    spreads, floor = 1 + 1 / (time[2:] - 1), quantum**2 / 8
    table = np.array([errors, spreads, 2 * floor * spreads / (spreads + 1)])
    scale = log_likelihood(*table[:, : onset - 2], 0, 0)[1]
    (errors, spreads, hidden), effects = table[:, onset - 2 :], effects[onset - 2 :]
    # With one, its size is a Bayesian regression on the errors so far.
    weights = effects / spreads
    prior = errors[0] ** 2 / (scale + floor) + vague
    doubts = 1 / (1 / prior + np.cumsum(weights * effects) - weights * effects)
    sizes = doubts * (np.cumsum(weights * errors) - weights * errors)
    rival = errors - effects * sizes, spreads + effects**2 * doubts, hidden
    ratio = (
        log_likelihood(*rival, scale, 8)[0] - log_likelihood(errors, spreads, hidden, scale, 200)[0]
    )
    assert result["onset"][-1] == onset
    assert result["statistic"][-1] == pytest.approx(ratio - 60 / (onset + 5) - charge, rel=1e-9)


def first_alarm(step, louder, **keys):
    """On a zigzag that changes at sample 80, with no reading ahead that confirms a jump."""
    later = np.arange(110) >= 80
    y = (-1.0) ** np.arange(110) * np.where(later, louder, 1) + step * later
    return breaks(y, MODELS[:1], ahead="y + 100", **keys).alarms[0]


def test_a_step_that_louder_noise_leaves_in_doubt_is_a_change_of_variance():
    kinds = [first_alarm(step, 4, patience=8, threshold=12).kind for step in (4, 5)]
    assert kinds == ["variance", "level"]


def test_a_step_that_may_yet_be_a_ramp_waits_longer():
    assert [first_alarm(step, 1, threshold=3).sample for step in (3, 4)] == [85, 83]


def test_whole_powers():
    assert [power(1.5, n) for n in range(int(TAILS) + 1)] == [1.5**n for n in range(int(TAILS) + 1)]


def test_the_data_pick_the_model_that_made_them():
    random = np.random.default_rng(0)
    white, drive = random.normal(size=(2, 2000))
    slow = np.convolve(drive, 0.8 ** np.arange(60))[:2000]
    signals = white, slow, white + 0.05**0.5 * drive.cumsum(), white + 0.1 * drive.cumsum().cumsum()
    results = [breaks(y, threshold=15) for y in signals]
    assert [result["model"][-1] for result in results] == [0, 1, 2, 3]
    assert not any(result.alarms for result in results)


@pytest.mark.parametrize(
    ("models", "message"),
    [([[1, 1, 1.1, 0, 0, 0]], "no pole above 1"), ([[0, 0, 0, 1, 1, 0]], "some white noise")],
)
def test_impossible_models_are_refused(models, message):
    with pytest.raises(fg.GraphError, match=message):
        breaks([1.0], models)
