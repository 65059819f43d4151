import numpy as np
import pytest

from faultgraph.data.time.seconds import seconds, step_of

ROWS = np.arange(1000)
JITTER = np.random.default_rng(0).normal(0, 0.01, 1000)


@pytest.mark.parametrize(
    ("stamps", "step"),
    [
        (ROWS * 0.1, 0.1),
        (ROWS / 12000, 1 / 12000),
        (ROWS * 86400, 86400),
        (ROWS / 51200, 1 / 51200),
        (1.9e9 + ROWS * 0.001, 0.001),
        (np.round(ROWS / 60, 3), 1 / 60),
        (ROWS + JITTER, 1),
        (ROWS // 10, 0.1),
        (ROWS * 60 + 7200 * (ROWS > 500), 60),
        (np.sort(np.r_[ROWS, 3, 70]) * 5, 5),
        (ROWS[:2] * 0.25, 0.25),
        (ROWS[:1], None),
    ],
)
def test_the_step_outlasts_rounding_jitter_gaps_and_repeats(stamps, step):
    assert step_of(seconds(stamps)) == step


def test_words_are_not_times():
    assert seconds(np.array(["batch a", "batch b"])) is None
