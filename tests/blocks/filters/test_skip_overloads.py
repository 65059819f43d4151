import numpy as np
import pytest

import faultgraph as fg

GRAPH = fg.Graph.from_text(
    "{inputs: [x], blocks: {kept: {type: skip_overloads, x: x}}, outputs: {kept: kept}}"
)
CASES = {
    "a lone code": ([1, -2, 3.4e38, 1], [2]),
    "just under a million times the largest": ([1, -2, 1, 1.9e6, 1], []),
    "just over": ([1, -2, 1, -2.1e6, 1], [3]),
    "codes that do not follow each other": ([1, 2, 1e9, 1, 1e9, 1, 1e9], [2, 4, 6]),
    "a code that is held, with either sign": ([1, 2, 1e20, -1e20, 1e20, 1e20, 1], [2, 3, 4, 5]),
    "a code at the start": ([0, 9.2e18, 9.2e18, 9.2e18, 1], [1, 2, 3]),
    "a plant that starts from rounding": ([1e-17, 1e-16, 5, 5, 5, 5], [2, 3]),
    "a slow sensor that does": ([1e-17, 5, np.nan, 5, np.nan, 5], [1, 2, 3, 4]),
    "a signal in huge units": ([2e50, 1e50, 3e50, 2e50, 2e50], [0, 1]),
}


@pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")
@pytest.mark.parametrize("case", CASES)
def test_what_is_skipped(case):
    values, skipped = CASES[case]
    wanted = np.array(values, float)
    wanted[skipped] = np.nan
    np.testing.assert_array_equal(GRAPH.run({"x": np.array(values, float)})["kept"], wanted)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[0, 0, 9e17, 1e17], [1, 1e-16, -1, 2e-16, 1], [1, 0, 0]])
def test_an_ordinary_signal_passes_without_a_word(values):
    assert GRAPH.run({"x": np.array(values, float)})["kept"].tolist() == values


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([1, 1e300, 1], "1 huge value skipped as an overload code, at sample 1"),
        ([1, 1e300, 1, 1e300], "2 huge values skipped .* the latest at sample 3"),
        ([1e12, 1, 2], "the first reading was over a million times as large"),
    ],
)
def test_it_tells(values, words):
    with pytest.warns(fg.FaultgraphWarning, match=words):
        GRAPH.run({"x": np.array(values, float)})
