import numpy as np
import pytest
from scipy.linalg import toeplitz

import faultgraph as fg
from faultgraph.blocks.detectors import _structural as structural

MODELS = [[1, 0, 0, 0, 0, 0], [0, 1, 0.8, 0, 1, 0], [1, 0.05, 1, 0, 1, 0], [1, 0, 0, 0.01, 1, 0]]


def breaks(y, models=MODELS, **keys):
    block = {"type": "structural_breaks", "y": "y", "models": models, **keys}
    alarm = {"when": "it.alarm", "onset": "it.onset", "kind": "it.kind", "size": "it.size"}
    graph = {"inputs": ["y"], "blocks": {"it": block}, "outputs": {"model": "it.model"}}
    return fg.load(graph | {"alarms": {"change": alarm}}).run({"y": y}, engine="compiled")


@pytest.mark.parametrize("turns", [False, True])
def test_the_size_of_a_change_is_that_of_generalised_least_squares(turns):
    samples, onset, prior, pole = 40, 25, 7.0, 0.8
    time = np.arange(samples)
    shape = (time >= onset) * (time - onset + 1.0 if turns else 1.0)
    y = np.random.default_rng(0).normal(2 * shape)
    model = np.array([0.5, 1, pole, 0, 1, 0])
    filter, gain = np.zeros((structural.ROWS, structural.STATES)), np.zeros(structural.STATES)
    structural.begin(filter, model, y[0], 0.0)
    for t in time[1:]:
        structural.advance(filter, model, 1.0)
        if t == onset:
            structural.release(filter, turns, prior)
        structural.update(filter, model, y[t], 0.0, gain)

    covariance = toeplitz(pole**time) / (1 - pole**2) + 0.5 * np.eye(samples)
    columns = np.column_stack([np.ones(samples), time, shape])
    weighted = np.linalg.solve(covariance, columns).T
    doubt = np.linalg.inv(weighted @ columns + np.diag([0, 1 / structural.VAGUE, 1 / prior]))
    change = structural.CHANGE
    assert filter[structural.MEAN, change] == pytest.approx((doubt @ weighted @ y)[2])
    assert filter[change, change] == pytest.approx(doubt[2, 2])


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
