"""A stream gives in a lane what it gives alone."""

import math

import numpy as np
import polars as pl
import pytest
from engine.outcomes import bits, outcome

import faultgraph as fg
from faultgraph.data.time.seconds import feed_of, forms_of
from faultgraph.engine.guard import guarded
from faultgraph.engine.lanes import running
from faultgraph.engine.lanes.running import side_by_side
from faultgraph.engine.machine import Machine, Stint

pytestmark = pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")

LENGTHS = [900, 1400, 700, 1400, 30, 1100, 1250, 1000, 800, 1300, 950]
ALIKE = range(420, 437)


def stream(number, length):
    """A plant that jumps, with gaps, an infinity, and a stretch at rest: each at its own time."""
    random = np.random.default_rng(number)
    u, x = random.standard_normal(length), random.standard_normal((length, 3))
    late = np.arange(length) > length * random.uniform(0.5, 0.8)
    y = np.where(late, -2.0, 1.0) * np.roll(u, 1) + 0.1 * random.standard_normal(length)
    x[:, 0] += x[:, 1] + 4.0 * late
    for column in (u, y, x[:, 2]):
        column[random.integers(length, size=number % 4 * 5)] = np.nan
    y[random.integers(length) :][: number % 3 * 20] = np.nan
    y[random.integers(length, size=number % 2)] = np.inf
    u[random.integers(length) :][: number % 2 * 300] = 0.0
    return {"u": u, "y": y, "x": x}


def stints_of(graphs, record=(), lengths=LENGTHS):
    stints = []
    for number, length in enumerate(lengths):
        graph, data = graphs[number % len(graphs)], stream(number, length)
        rows = graph.bind({name: data[name] for name in graph.inputs} or None, length)
        machine = Machine(guarded(graph.flatten(forms_of(rows))), "compiled", seed=number)
        stints.append(Stint(machine, feed_of(rows, machine.flat), length, record=record))
    return stints


def compared(graphs, taken, record=(), lengths=LENGTHS):
    """What each stream gave, having checked that most rows went in lanes to the same end."""
    alone, together = stints_of(graphs, record, lengths), stints_of(graphs, record, lengths)
    side_by_side(together)
    assert sum(taken) > sum(lengths) / 2
    outcomes = [*map(outcome, alone)]
    for expected, stint in zip(outcomes, together, strict=True):
        assert outcome(stint) == expected
    return outcomes


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("rls_cusum", [{"threshold": 4}, {"forgetting": 0.9, "drift": 0.2}, {}]),
        ("t_rls", [{}, {"forgetting": 0.95}]),
    ],
)
def test_shipped_chains(taken, name, params):
    outcomes = compared([fg.load(name, **each) for each in params], taken)
    assert len({tuple(each["alarms"]) for each in outcomes}) > 5


def test_noise_and_inner_signals(taken):
    graphs = [fg.load("zheng_jumps", noise=noise) for noise in (0.1, 0.5)]
    assert "theta" in compared(graphs, taken, record=["theta"])[0]["signals"]


ROOTS = (0.0, 1.0, 1.5, 1.75)


def first_above(values, level):
    for i in range(len(values)):
        if math.isnan(values[i]):
            continue
        if values[i] > level:
            return i, values[i]
    return -1, 0.0


def shift(row, value):
    row[1:] = row[:-1]
    row[0] = value


@pytest.fixture
def wayward(own_blocks, build):
    class Wayward(fg.Block):
        """Each stream takes its own way through every kind of statement."""

        x = fg.Input()
        limit = fg.Setting(default=100.0)
        out = fg.Output(6)
        table = fg.State(4, 3)
        seen = fg.State(integer=True)
        centre = fg.State()
        due = fg.Due()

        def step(self):
            if math.isnan(self.x):
                return
            if self.x > self.limit:
                raise ValueError
            self.seen += 1
            self.due = self.seen % 400 == 0
            n = int(abs(self.x) * 3)
            steps = last = 0
            while n > 1:
                n = n // 2 if n % 2 == 0 else 3 * n + 1
                steps += 1
                if steps == 6:
                    break
            for i in range(steps % 3, 5, 1 + steps % 2):
                for j in range(i):
                    if j == steps:
                        break
                    last = j
                    self.out[0] += i * j - self.centre
            shift(self.table[steps % 4], self.x)
            self.out[1], self.out[2] = first_above(self.table[n % 4], 0.5)
            if steps and 12 // steps > 2:
                self.out[3] = math.log(steps) + ROOTS[last] ** self.x
            self.out[4] = float(-(self.seen**5) * 1001) + self.sample
            self.out[5] = last

        def fit(self):
            self.centre = np.mean(self.table)
            yield f"centred on {self.centre}"

    text = """
    inputs: [u, y]
    params: {limit: 100}
    blocks:
      own: {type: wayward, x: y, limit: limit, enable: u > -1.5, reset: u > 3}
      root: sqrt(u + 2)
    outputs: {out: own.out, root: root}
    alarms: {high: "own.out[1:3] > 1.5"}
    """
    return lambda **params: build(text, **params)


def test_streams_that_part_ways_and_fit_at_their_own_times(taken, wayward):
    outcomes = compared([wayward()], taken)
    assert len({each["notices"][0] for each in outcomes if each["notices"]}) > 4


def test_a_stream_that_fails_leaves_the_others_be(taken, wayward):
    outcomes = compared([wayward(), wayward(), wayward(), wayward(limit=4.0)], taken)
    assert [number for number, each in enumerate(outcomes) if "ValueError" in each] == [3, 7]


def test_streams_of_one_length_are_laid_out_at_once(taken):
    compared([fg.load("rls_cusum", threshold=4)], taken, lengths=ALIKE)
    assert taken[0] == 16 * ALIKE[1]


def test_but_not_if_they_may_stop_or_record_or_differ_in_params(taken, wayward):
    compared([wayward()], taken, lengths=ALIKE)
    compared([fg.load("zheng_jumps")], taken, ["theta"], ALIKE)
    compared([fg.load("rls_cusum", threshold=each) for each in (3, 4, 5)], taken, lengths=ALIKE)
    assert max(taken) < 9 * max(ALIKE)


def test_a_small_job_compiles_no_lanes(build):
    stints = stints_of([build("{inputs: [y], outputs: {z: y * y - 17 * previous(y)}}")])
    side_by_side(stints)
    assert not any(stint.row for stint in stints)


def test_a_wide_graph_runs_alone(taken, build):
    graph = build("{inputs: [y], blocks: {z: {type: delay, x: y, samples: 2500}}, outputs: {z: z}}")
    side_by_side(stints_of([graph]))
    assert not taken


@pytest.mark.parametrize("order", ["asset", "row"])
def test_a_fleet_goes_in_lanes(taken, order):
    graph, frames = fg.load("rls_cusum", threshold=4), []
    for number, length in enumerate(LENGTHS):
        data = stream(number, length)
        columns = {"asset": number, "row": range(length), "u": data["u"], "y": data["y"]}
        frames.append(pl.DataFrame(columns))
    table = pl.concat(frames).sort(order, maintain_order=True).drop("row")
    results = graph.run_many(table, by="asset", engine="compiled")
    assert sum(taken) > sum(LENGTHS) / 2
    for number, frame in enumerate(frames):
        alone = graph.run(frame.select("u", "y"), engine="compiled")
        assert results[str(number)].alarms == alone.alarms
        assert bits(results[str(number)]["theta"]) == bits(alone["theta"])


@pytest.mark.parametrize(
    "study",
    [
        lambda: fg.evaluate("rls_cusum", "zheng_jumps", runs=11, oracle=False, jobs=1),
        lambda: fg.evaluate(
            "rls_cusum",
            {name: stream(1, 1000)[name] for name in "uy"},
            changes=[600],
            sweep={"threshold": [2, 3, 4, 5, 6, 9]},
            jobs=1,
        ),
        lambda: fg.calibrate(
            "rls_cusum", "zheng_jumps", false_alarm_every=200, runs=8, samples=1000, jobs=1
        ),
    ],
    ids=["runs", "sweep", "calibration"],
)
def test_a_study_goes_in_lanes(taken, monkeypatch, study):
    found = study().to_dict()
    assert sum(taken) >= 4000
    monkeypatch.setattr(running, "FEWEST_ROWS", math.inf)
    assert study().to_dict() == found
