"""The least-squares methods against peers and against exhaustive dynamic programming."""

import subprocess
import sys
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from faultgraph.segment import partition, partition_kernel
from faultgraph.segment.segmentation import segment

PEERS = np.genfromtxt(
    Path(__file__).parents[1] / "reference" / "breakpoints.csv", delimiter=",", names=True
)
CASES = {
    "mean": ({"y": PEERS["y_mean"]}, "mean"),
    "reg": ({"y": PEERS["y_reg"], "x": PEERS["x"]}, "regression"),
}
RSS = {
    "mean": [451.07079586084, 326.26569738599, 282.45605046374, 235.76397163651, 230.77314853419],
    "reg": [681.00655389986, 444.72787570996, 302.12662090730, 226.25779365537, 217.39020850031],
}


def peer_changes(column):
    return (np.flatnonzero(np.diff(PEERS[column])) + 1).tolist()


@pytest.mark.parametrize("case", CASES)
def test_equals_ruptures_and_strucchange(case):
    data, model = CASES[case]
    assert segment(data, model=model, penalty=15, min_size=15).changes == peer_changes(
        f"{case}_pelt"
    )
    fits = [segment(data, model=model, changes=count, min_size=15) for count in range(5)]
    assert [fit.rss for fit in fits] == pytest.approx(RSS[case], abs=1e-7)
    assert fits[3].changes == peer_changes(f"{case}_dynp")
    price = (len(fits[0].labels) + 1) * np.log(240)
    by_bic = min(fits, key=lambda fit: 240 * np.log(fit.rss) + price * len(fit.changes))
    assert by_bic.changes == peer_changes(f"{case}_strucchange")


def all_costs(phi, y, min_size):
    costs = np.full((len(y) + 1, len(y) + 1), np.inf)
    for start in range(len(y)):
        for end in range(start + min_size, len(y) + 1):
            theta = np.linalg.lstsq(phi[start:end], y[start:end], rcond=1e-10)[0]
            costs[start, end] = np.sum((y[start:end] - phi[start:end] @ theta) ** 2)
    return costs


@pytest.mark.parametrize("seed", range(24))
def test_is_exact_with_any_least_size_and_with_singular_segments(seed):
    random = np.random.default_rng(seed)
    length, width, min_size = random.integers(25, 50), seed % 3 + 1, random.integers(1, 8)
    inputs = random.integers(0, 2, (length, width - 1)).repeat(4, axis=0)[:length] * 0.7 + 0.1
    phi = np.column_stack([np.ones(length), inputs + seed % 2 * random.normal(size=inputs.shape)])
    y = random.normal(size=(length, 1 + (seed % 4 == 0))).cumsum(axis=0)
    costs, penalty = all_costs(phi, y, min_size), random.uniform(0, 4)
    least = [costs[0]]
    for _ in range(length):
        least.append(np.min(least[-1][:, None] + costs, axis=0))

    def cost(changes):
        return costs[[0, *changes], [*changes, length]].sum()

    changes = partition.penalised(phi, y, penalty, min_size)
    best = min(row[-1] + penalty * count for count, row in enumerate(least))
    assert cost(changes) + penalty * len(changes) == pytest.approx(best, abs=1e-8)
    for count, changes in enumerate(islice(partition.by_count(phi, y, min_size), 3)):
        assert len(changes) == count
        assert cost(changes) == pytest.approx(least[count][-1], abs=1e-8)


@pytest.mark.parametrize("min_size", [1, 40])
def test_a_long_drifting_record_is_exact_in_short_slices(monkeypatch, min_size):
    """Drift makes groups update early, and the slots fill and grow several times."""
    length, penalty = 3000, 20.0
    y = np.random.default_rng(1).normal(size=length) + np.arange(length) / 1000
    sums, squares = np.append(0, y.cumsum()), np.append(0, (y**2).cumsum())
    best = np.append(-penalty, np.full(length, np.inf))
    for end in range(min_size, length + 1):
        start = np.arange(end - min_size + 1)
        rss = squares[end] - squares[start] - (sums[end] - sums[start]) ** 2 / (end - start)
        best[end] = np.min(best[start] + rss) + penalty
    monkeypatch.setattr(partition, "_SLICE", 1000)
    result = segment(y, penalty=penalty, min_size=min_size)
    assert result.rss + penalty * len(result.changes) == pytest.approx(best[-1], rel=1e-10)


def test_interpreted_and_compiled_agree(monkeypatch):
    y = np.random.default_rng(2).normal(size=3000).cumsum()
    segment(y, penalty=5)
    assert partition_kernel.KERNEL.compiled is not None
    compiled = segment(y[:200], model="trend", penalty=5).changes
    monkeypatch.setattr(partition_kernel.KERNEL, "compiled", partition_kernel.advance)
    assert segment(y[:200], model="trend", penalty=5).changes == compiled != []


def test_runs_where_the_cache_cannot_be_written(monkeypatch):
    from numba.core import caching

    from faultgraph.segment.compiling import Kernel

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert Kernel(doubled).choose(10**9, 1.5).signatures
    assert Kernel(doubled).choose(10**9, 1.5)(1.5) == 3.0


def doubled(x):
    return 2 * x


def test_a_short_record_needs_neither_numba_nor_scipy():
    script = (
        "import sys; from faultgraph.segment.segmentation import segment;"
        "assert segment([0, 1] * 25 + [5, 6] * 25).changes == [50];"
        "assert not {'numba', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
