import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import logsumexp
from scipy.stats import norm

import faultgraph as fg


def test_the_statistic_weighs_each_onset_against_all_three_rivals():
    random = np.random.default_rng(0)
    u = np.repeat(random.standard_normal(30), 4)
    y = lfilter([0, 1.0], [1, -0.6], u * (1 + 0.2 * (np.arange(120) >= 110)))
    data = {"u": u, "y": y + 0.05 * random.standard_normal(120)}
    graph = fg.load("rls_glr", na=1, nb=1, threshold=1e9)
    result = graph.run(data, record=["detector.*", "reference.*"], engine="interpreted")
    age, squares, no_jump, evidence, as_reference = (
        result[f"detector.{name}"][-1]
        for name in ("age", "squares", "no_jump", "evidence", "as_reference")
    )
    steadiness, variance = result["reference.steadiness"][-1], np.maximum(squares / age, 1)
    as_louder = age * norm.logpdf(np.sqrt(squares / age), scale=np.sqrt(variance))
    louder = np.exp(-5 + logsumexp(as_louder - no_jump, b=age**-0.5))
    biased = steadiness**3 * as_reference
    assert 0.25 < steadiness < 1 and louder > 0.01 and biased.max() > 1
    expected = logsumexp(evidence - np.log(1 + louder + biased))
    assert result["statistic"][-1] == pytest.approx(expected, abs=1e-9)
