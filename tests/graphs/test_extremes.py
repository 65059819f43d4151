"""No shipped chain is left blind by a huge reading, or slow by a plant that stops."""

import chains
import numpy as np
import pytest
import resting

import faultgraph as fg

pytestmark = pytest.mark.filterwarnings(
    "ignore::faultgraph.FaultgraphWarning", "error:.*became NaN"
)


def spoilt(data, codes):
    """Each input gets them in its last element, at rows of its own."""
    data = {port: rows.copy() for port, rows in data.items()}
    for place, rows in enumerate(data.values()):
        for row, code in zip((0, 12, 300, 1500), codes, strict=True):
            rows.reshape(len(rows), -1)[row + 7 * place * (row > 0), -1] = code
    return data


@pytest.mark.parametrize("name", chains.CHAINS)
def test_a_chain_ends_as_if_the_readings_had_been_missing(name):
    graph = chains.load(name)
    data = chains.record(graph)
    found, wanted = (
        graph.run(spoilt(data, codes), engine="compiled")
        for codes in ([3.4e38, -1e100, 1e300, 1e20], [np.nan] * 4)
    )
    late = [[each.sample for each in run.alarms if each.sample > 2000] for run in (found, wanted)]
    assert late[0] == late[1]
    for output in graph.document.outputs:
        np.testing.assert_allclose(found[output][-1], wanted[output][-1], 1e-3, err_msg=output)


def test_a_spike_in_the_history_is_told():
    random = np.random.default_rng(0)
    data = {"x": random.normal(size=(200, 4)), "y": random.normal(size=200)}
    data["y"][40] = 1000
    with pytest.warns(fg.FaultgraphWarning, match="one row of the history holds most of its noise"):
        fg.load("lasso_cusum").run(data)


@pytest.mark.parametrize("name", chains.CHAINS)
def test_a_chain_at_rest_after_a_fault(name):
    graph = chains.load(name)
    data, stream = chains.record(graph), graph.start(engine="compiled")
    stream.run(data, record=False)
    idle = {port: np.zeros(chains.SAMPLES) for port in stream.machine.flat.inputs}
    resting.check_rests(stream.machine, idle | data)


@pytest.mark.parametrize("name", ["online_lasso", "rls_cusum", "rls_mswd"])
def test_the_end_of_a_decay_is_no_event_and_the_plant_may_start_again(name):
    graph = chains.load(name)
    running = {port: rows[: chains.HEALTHY] for port, rows in chains.record(graph).items()}
    rest = np.zeros(75_000)
    data = {port: np.concatenate([rows, rest, rows]) for port, rows in running.items()}
    samples = np.array([alarm.sample for alarm in graph.run(data, engine="compiled").alarms])
    restart = chains.HEALTHY + len(rest)
    assert not samples[(samples > chains.HEALTHY + 500) & (samples < restart)].size
    assert (samples >= restart).sum() < 10
