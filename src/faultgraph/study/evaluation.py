"""Scores chains on a scenario, or on a recording whose changes are known."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from faultgraph.core.errors import FaultgraphError, UsageError, check_whole
from faultgraph.core.wording import keyword
from faultgraph.data.columns import Selectors
from faultgraph.engine.choice import check_engine
from faultgraph.graph.blueprint import Blueprint
from faultgraph.runtime.lengths import in_samples
from faultgraph.runtime.parallel import Workers
from faultgraph.study import benches, labels, pace
from faultgraph.study.benches import Bench, GraphLike, only, share_params
from faultgraph.study.confusion import Confusion
from faultgraph.study.estimates import chance_within
from faultgraph.study.oracle import oracle_of
from faultgraph.study.results import Scores, ScoreTable
from faultgraph.study.scenario import CHANGE, WINDOWS, change_names, suited, truth_of, with_truth
from faultgraph.study.scoring import Sums, Truth, Windows
from faultgraph.study.trials import Case, Group, Trials

RUNS = 200
MOST_ROWS = 10_000

Point = dict[str, Any]


def evaluate(
    graphs: GraphLike | Sequence[GraphLike],
    on: Any = None,
    *,
    runs: int | None = None,
    samples: int | str | None = None,
    seed: int = 0,
    params: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    changes: Sequence[int] | str | None = None,
    change_times: Sequence[Any] | None = None,
    columns: Selectors | None = None,
    reading: Mapping[str, Any] | None = None,
    alarm: str | None = None,
    within: int | str | None = None,
    settle: int | str | None = None,
    warm_up: int | str | None = None,
    oracle: bool = True,
    engine: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> ScoreTable:
    """Score one chain or several. All see the same noise, and any number of workers gives the
    same result.

    Args:
        graphs: Names, paths or loaded graphs.
        on: A scenario, or data as `Graph.run` takes them. Leave it out for graphs that hold
            both a plant and its monitor.
        runs: How many runs of the scenario; by default 200. Run r has the seed `(seed, r)`.
        samples: The length of a run, if not the scenario's own: a count or a duration.
        seed: Fixes the noise.
        params: Values for whichever chains have these params, or else for the scenario.
            `on.NAME` always means the scenario's.
        sweep: Lists of values for params. Every combination gets a row.
        changes: For data: the samples at which changes start, or the name of a column of labels.
        change_times: For data: the same as time stamps.
        columns: The column or scenario output for each input, where their names differ.
        reading: Keywords of `fg.read`, for a data file.
        alarm: Score only the alarm of this name.
        within: An alarm at most this many samples after a change detects it (30).
        settle: For this many samples from a change on, no alarm is false (50).
        warm_up: This many first samples are left out of the parameter error (100).
            These three may be durations, such as "30 s".
        oracle: Add a row for each estimator that can be told the true changes.
        engine: As for `Graph.run`.
        jobs: How many processes. By default one, or all cores if the study is long.
        scheduler: The address of a Dask scheduler.
        progress: Show a bar. By default, only on a terminal.

    Examples:
        >>> scores = fg.evaluate("rls_cusum", "zheng_jumps", runs=20, oracle=False)
        >>> round(scores["rls_cusum"].detected.value, 1)
        0.7
    """
    check_whole(1, runs=runs)
    check_whole(0, seed=seed)
    check_engine(engine)
    workers = Workers(jobs, scheduler, progress)
    columns, params, points = dict(columns or {}), dict(params or {}), _grid(sweep or {})
    chains = _named_apart(graphs, params | points[0])
    for chain in chains:
        benches.check_roles(chain, on)
    benches.check_columns(columns, chains)
    scenario = benches.open_scenario(on)
    asked = {"within": within, "settle": settle, "warm_up": warm_up}
    if on is None or scenario:
        if changes is not None or change_times is not None:
            raise UsageError(
                f"A scenario knows its own changes. {keyword('changes')} is for a data file."
            )
        plant = scenario or chains[0]
        name = plant.name if scenario or len(chains) == 1 else "their own plants"
        runs = runs or RUNS
        groups = _simulated(chains, scenario, params, points, engine)
        source, runner = groups[0].source, groups[0].cases[0].chain
        assert isinstance(source, Bench)
        step = pace.sampling_time((runner or source).graph, source.graph)
        samples = benches.length_of(plant, pace.length(samples, step))
        windows = _windows(truth_of(plant), asked, samples, step)
    else:
        benches.check_one_run(runs, samples)
        name, runs = benches.name_of(on), 1
        group = _recorded(chains, params, points, engine)
        truth, step = _read(group, on, columns, reading, changes, change_times)
        samples, windows = truth.samples, _windows({}, asked, truth.samples, step)
        groups = [Group(replace(truth, windows=windows), group)]
    trials = Trials(groups, runs, samples, int(seed), windows, columns, alarm)
    with workers:
        if len(trials.batches) > 1:
            workers.warm_up("faultgraph.study.trials", "faultgraph.engine.banks.program")
        notes = _rehearse(trials, oracle, engine)
        tallies = _tally(trials, workers)
    if on is not None and not scenario and changes is None and change_times is None:
        notes.append(
            f"No changes were given ({keyword('changes')}), so every alarm counts as false."
        )
    names = change_names(scenario or chains[0])
    rows = _rows(trials, tallies, notes, names)
    own, others = share_params(params | points[0], chains, scenario)
    chains = [chain.with_params(**only(chain.document.settable, own)) for chain in chains]
    scenario = scenario and scenario.with_params(**others)
    return ScoreTable(
        name, int(runs), int(samples), int(seed), windows, rows, notes, chains, scenario, step
    )


def _named_apart(graphs: GraphLike | Sequence[GraphLike], params: Point) -> list[Blueprint]:
    given: Sequence[Any] = graphs if isinstance(graphs, list | tuple) else [graphs]
    if not given:
        raise UsageError("Give at least one graph to evaluate.")
    chains, seen = [], Counter[str]()
    for chain in (benches.open_chain(graph, params) for graph in given):
        seen[chain.name] += 1
        if seen[chain.name] > 1:
            chain = Blueprint(replace(chain.recipe, name=f"{chain.name} #{seen[chain.name]}"))
        chains.append(chain)
    return chains


def _grid(sweep: Mapping[str, Iterable[Any]]) -> list[Point]:
    axes = {}
    for name, values in sweep.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            values = [values]
        axes[name] = [v.tolist() if isinstance(v, np.generic | np.ndarray) else v for v in values]
        if not axes[name]:
            raise UsageError(f"The sweep of '{name}' has no values.")
    if math.prod(map(len, axes.values())) > MOST_ROWS:
        raise UsageError(f"The sweep has more than {MOST_ROWS:,} combinations. Try fewer values.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _windows(
    truth: Mapping[str, Any], asked: Mapping[str, Any], samples: int, step: float | None
) -> Windows:
    usual = Windows(warm_up=min(Windows().warm_up, samples // 2))
    given = only(WINDOWS, truth) | {name: each for name, each in asked.items() if each is not None}
    counts = {name: in_samples(name, value, step) for name, value in given.items()}
    check_whole(0, **counts)
    return usual._replace(**{name: int(count) for name, count in counts.items()})


def _variants(
    chains: list[Blueprint], scenario: Blueprint | None, params: Point, points: list[Point]
) -> Iterable[tuple[Blueprint, Point, Point, Point]]:
    """Each chain at each point that matters to it: swept values, its params, the scenario's."""
    for chain in chains:
        seen: list[Point] = []
        for point in points:
            own, others = share_params(params | point, chains, scenario)
            taken = {k for other in chains for k in other.document.params} - {
                *chain.document.params
            }
            swept = {name: value for name, value in point.items() if name not in taken}
            if swept not in seen:
                seen.append(swept)
                yield chain, swept, only(chain.document.settable, own), others


def _simulated(
    chains: list[Blueprint],
    scenario: Blueprint | None,
    params: Point,
    points: list[Point],
    engine: str,
) -> list[Group]:
    groups: dict[str, Group] = {}
    for chain, swept, own, others in _variants(chains, scenario, params, points):
        tuned = chain.with_params(**own)
        key = repr(others) if scenario else f"{chain.name} {own}"
        if key not in groups:
            plant = scenario.with_params(**others) if scenario else tuned
            groups[key] = Group(Bench(with_truth(plant), engine))
        source = groups[key].source
        assert isinstance(source, Bench)
        runner = Bench(suited(tuned, source.graph), engine) if scenario else None
        groups[key].cases.append(Case(chain.name, swept, runner))
    return list(groups.values())


def _recorded(
    chains: list[Blueprint], params: Point, points: list[Point], engine: str
) -> list[Case]:
    return [
        Case(chain.name, swept, Bench(chain.with_params(**own), engine))
        for chain, swept, own, _ in _variants(chains, None, params, points)
    ]


def _read(
    cases: list[Case],
    data: Any,
    columns: Selectors,
    reading: Mapping[str, Any] | None,
    changes: Sequence[int] | str | None,
    change_times: Sequence[Any] | None,
) -> tuple[Truth, float | None]:
    """Give each case its inputs, and return the truth and the step. Like inputs are read once."""
    if changes is not None and change_times is not None:
        raise UsageError(f"Give {keyword('changes')} or {keyword('change_times')}, not both.")
    label = {CHANGE: changes} if isinstance(changes, str) else {}
    recordings = {}
    for case in cases:
        assert case.chain is not None
        inputs = case.chain.graph.inputs | dict.fromkeys(label, "scalar")
        key = tuple(inputs.items())
        if key not in recordings:
            recordings[key] = benches.read_data(data, inputs, {**columns, **label}, reading)
        case.data = pace.for_workers(recordings[key], case.chain.graph)
    first, runner = next(iter(recordings.values())), cases[0].chain
    step = pace.sampling_time(runner.graph, first) if runner else None
    if isinstance(changes, str):
        return labels.truth_from_column(first.values[CHANGE], Windows()), step
    if change_times is not None:
        changes = labels.samples_at(change_times, first)
    listed = [] if changes is None else np.atleast_1d(np.asarray(changes, object)).tolist()
    return labels.truth_from_samples(listed, len(first), Windows()), step


def _rehearse(trials: Trials, oracle: bool, engine: str) -> list[str]:
    """Try run 0 here, to find mistakes and compile before any worker starts. Adds the oracles."""
    notes, candidates = [], {}
    for case, traces, truth in trials.play(0):
        theta = traces.signals.get("theta")
        taps = benches.alarm_taps(traces.flat, trials.alarm)
        if not taps and (theta is None or truth.theta is None):
            notes.append(f"{case.name} has no alarms, and no `theta` that the truth can judge.")
        if theta is None or truth.theta is None:
            continue
        if theta.size != truth.theta.size:
            counts = f"{theta[0].size} parameters and the truth {truth.theta[0].size}"
            notes.append(f"{case.name} has {counts}, so it has no MSE.")
        elif oracle and len(truth.changes) and truth.width in (0, theta[0].size):
            candidates[id(case)] = truth.width
    for group in trials.groups:
        known: set[tuple[str, str]] = set()
        for case in [case for case in group.cases if case.chain and id(case) in candidates]:
            assert case.chain is not None
            try:
                told = oracle_of(case.chain.graph, candidates[id(case)])
                if told and (key := (told.document.text, repr(told.params))) not in known:
                    known.add(key)
                    idle = case.chain.graph.params.keys() - told.params.keys()
                    swept = {name: value for name, value in case.swept.items() if name not in idle}
                    twin = Case(case.name, swept, Bench(told, engine), is_oracle=True)
                    next(replace(trials, groups=[Group(group.source, [twin])]).play(0))
                    group.cases.append(twin)
            except FaultgraphError:
                notes.append(f"{case.name} has no oracle: its estimator cannot be wired to one.")
    return list(dict.fromkeys(notes))


def _tally(trials: Trials, workers: Workers) -> list[Sums]:
    totals = [Sums() for _ in trials.cases]
    for tallies in workers.map(trials, trials.batches, f"{trials.runs:,} runs"):
        for position, tally in tallies.items():
            totals[position].merge(tally)
    return totals


def _rows(trials: Trials, tallies: list[Sums], notes: list[str], names: list[str]) -> list[Scores]:
    rows: list[Scores] = []
    for case, tally in zip(trials.cases, tallies, strict=True):
        mse, rate = tally.mse.mean(), tally.false_alarms.rate()
        chance = tally.spoilt_runs.share()
        if trials.runs == 1:
            chance = rate and chance_within(rate, trials.samples)
        row = Scores(
            case.name,
            case.swept,
            case.is_oracle,
            tally.detected.share(),
            tally.delay.mean(),
            rate,
            chance,
            tally.isolated.share(),
            tally.onset_error.mean(),
            mse if mse and math.isfinite(mse.value) else None,
            tally.named.share(),
            Confusion.of(tally.calls, names) if tally.calls else None,
        )
        if tally.remarks:
            note = f"{tally.remarks.total():,} runs had trouble, such as {min(tally.remarks)}"
            notes += [] if note in notes else [note]
        if mse and not row.mse:
            notes.append(f"{row.label} has no MSE: after the warm-up, theta was not always finite.")
        if not any(_is_same_oracle(row, other) for other in rows):
            rows.append(row)
    order = list(dict.fromkeys(row.graph for row in rows))
    return sorted(rows, key=lambda row: (row.is_oracle, order.index(row.graph)))


def _is_same_oracle(row: Scores, other: Scores) -> bool:
    """Estimators that differ only in how they start have the same limit, to three digits."""
    if not (row.is_oracle and other.is_oracle and row.mse and other.mse):
        return False
    tolerance = 1e-3 if row.params == other.params else 0.0
    return math.isclose(row.mse.value, other.mse.value, rel_tol=tolerance)
