"""Sets a param so that a whole chain, feedback included, raises one false alarm in N samples."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from faultgraph.core.errors import GraphError, UsageError, check_whole, suggest
from faultgraph.core.wording import keyword
from faultgraph.data.columns import Selectors
from faultgraph.engine.choice import check_engine
from faultgraph.graph.blueprint import Blueprint
from faultgraph.runtime.lengths import in_samples
from faultgraph.runtime.parallel import Workers
from faultgraph.study import benches, pace
from faultgraph.study.benches import Bench, GraphLike
from faultgraph.study.calibrated import Calibrated
from faultgraph.study.estimates import chance_within
from faultgraph.study.healthy import HealthyRuns
from faultgraph.study.peaks import from_peaks
from faultgraph.study.scenario import suited, truth_of, without_faults
from faultgraph.study.tuning import FEWEST_ALARMS, FEWEST_RUNS, Tuning

ALARMS = 1000
"""A scenario runs for about this many false alarms, which fixes their rate to 6 %."""
MOST_SAMPLES = 10**8


def calibrate(
    graph: GraphLike,
    on: Any = None,
    *,
    false_alarm_every: float | str,
    param: str = "threshold",
    params: Mapping[str, Any] | None = None,
    runs: int | None = None,
    samples: int | str | None = None,
    seed: int = 0,
    columns: Selectors | None = None,
    reading: Mapping[str, Any] | None = None,
    alarm: str | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Calibrated:
    """Find the value of `param` that gives one false alarm in `false_alarm_every` samples.

    The arguments that are not listed here are those of `evaluate`.

    Args:
        graph: A name, a path or a loaded graph.
        on: A scenario, whose faults are switched off, or a healthy recording. Leave it out
            for a graph that holds both a plant and its monitor.
        false_alarm_every: A number of samples, or a duration such as "30 d".
        param: The numeric param to set.
        runs: How many runs of the scenario. By default, enough for 1,000 false alarms.
        samples: The length of each. By default they are long, so that start-up hardly counts.
            Of a recording, how much of its start is healthy. By default all.

    Examples:
        >>> found = fg.calibrate("rls_cusum", "zheng_jumps", false_alarm_every=200, runs=2)
        >>> round(found.value)
        4
    """
    check_whole(1, runs=runs)
    check_whole(0, seed=seed)
    check_engine(engine)
    workers = Workers(jobs, scheduler, progress)
    chain, columns = benches.open_chain(graph, params or {}), dict(columns or {})
    benches.check_roles(chain, on)
    benches.check_columns(columns, [chain])
    scenario = benches.open_scenario(on)
    own, others = benches.share_params(params or {}, [chain], scenario)
    chain = chain.with_params(**own)
    source: Any
    if on is None or scenario:
        plant = scenario.with_params(**others) if scenario else chain
        chain = suited(chain, plant) if scenario else chain
        step = pace.sampling_time(chain, plant)
        every = _spacing(false_alarm_every, step)
        asked = pace.length(samples, step)
        name, run_length = plant.name, asked or plant.document.samples or round(every)
        # A graph that trips has no healthy time after its first alarm, so it needs many short runs.
        may_trip = not scenario and "ignore" in truth_of(plant)
        wanted = every if may_trip else max(50 * every, 20_000)
        length = asked or max(run_length, round(min(wanted, 1_000_000)))
        runs = runs or max(FEWEST_RUNS, math.ceil(min(ALARMS * every, MOST_SAMPLES) / length))
        source = Bench(without_faults(plant), engine)
    else:
        benches.check_one_run(runs, None)
        source = benches.read_data(on, chain.inputs, columns, reading)
        step = pace.sampling_time(chain, source)
        every = _spacing(false_alarm_every, step)
        source = pace.for_workers(pace.start_of(source, samples, step), chain)
        name, runs, length, run_length = benches.name_of(on), 1, len(source), len(source)
    start = _start(chain, param)
    healthy = HealthyRuns(source, None, length, int(seed), columns, alarm, runs == 1)
    with workers:
        tuning = Tuning(chain, param, start, every, name, healthy, engine, workers)
        solution = None if isinstance(source, Bench) else from_peaks(tuning, source, step)
        value, spacing, counted, notes = solution or tuning.solve(runs)
        chance = steady = chance_within(spacing.inverse(), run_length)
        if isinstance(source, Bench):
            chance = tuning.chance(value.value, run_length)
    if chance.low > steady.high and length > run_length:
        notes.append(
            "False alarms are more common early in a run, while the chain settles. To set the "
            "rate for runs as short as the scenario's rather than for long ones, give "
            f"{keyword('samples', run_length)}."
        )
    return Calibrated(
        param,
        *value,
        target=float(every),
        false_alarm_every=spacing,
        false_alarm_chance=chance,
        on=name,
        samples=int(counted.base),
        alarm_count=int(counted.amount),
        run_length=int(run_length),
        is_extrapolated=runs * length / every < FEWEST_ALARMS,
        notes=notes,
        graph=chain.with_params(**{param: value.value}),
        sampling_time=step,
        tried=tuning.tried,
        is_length_asked=isinstance(source, Bench) and samples is not None,
    )


def _spacing(asked: float | str, step: float | None) -> float:
    every = in_samples("false_alarm_every", asked, step)
    if not isinstance(every, Real) or not 2 <= float(every) < math.inf:
        raise UsageError(
            f"{keyword('false_alarm_every')} is a number of samples, 2 or more, or a duration "
            f"such as 30d; found {asked!r}."
        )
    return float(every)


def _start(chain: Blueprint, param: str) -> float:
    if param not in chain.params:
        hint = suggest(param, chain.params, most=30)
        choose = f"Name one with {keyword('param')}."
        raise GraphError(f"{chain.name} has no param '{param}'. {hint} {choose}")
    if not chain.document.alarms:
        raise GraphError(f"{chain.name} declares no `alarms`, so there is nothing to calibrate.")
    value = chain.params[param]
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise GraphError(
            f"The param '{param}' is {value!r}, but the search needs a number to start from. "
            f"Give one with {keyword('params', {param: 'VALUE'})}."
        )
    return float(value)
