"""The checks that every block must pass, worked out from its declaration alone."""

import json
import operator
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from faultgraph.blocks import find_block
from faultgraph.core.block import Array, Block
from faultgraph.core.errors import BlockError, FaultgraphError, GraphError
from faultgraph.engine.machine import Machine
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.describe.reference import example_keys
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import FlatGraph

SAMPLES = 240
GAP = 100
WIDTH = 3
_OUTSIDE = {
    "above": (operator.sub, 0),
    "at_least": (operator.sub, 1),
    "below": (operator.add, 0),
    "at_most": (operator.add, 1),
}

Signals = dict[str, Array]


def check_block(block: type[Block] | str, /, **keys: Any) -> None:
    """Hold a block to the rules that all blocks keep. Raises `FaultgraphError` with every failure.

    Args:
        block: The block's class.
        keys: Its keys, over the block's own `example`. They may read the scalars `u` and `y` and
            the vector `x`, all of which change their level halfway.

    Examples:
        >>> class Half(fg.Block):
        ...     x = fg.Input()
        ...     half = fg.Output()
        ...     def step(self):
        ...         self.half = self.x / 2
        >>> fg.check_block(Half, x="u + y")
    """
    trial = Trial(block, keys)
    failures: dict[str, str] = {}
    for name, check in CHECKS.items():
        try:
            check(trial)
        except FaultgraphError as error:
            failures.setdefault(str(error), name)
    if failures:
        lines = [f"- {name}: {message}" for message, name in failures.items()]
        raise BlockError("\n".join([f"{trial.block.__name__} fails these checks:", *lines]))


class Trial:
    """One block in a graph of its own, with data to run it on."""

    def __init__(self, block: type[Block] | str, keys: Mapping[str, Any]) -> None:
        name = block if isinstance(block, str) else block.type_name
        found = find_block(name)
        if found is None or block not in (name, found):
            raise BlockError(f"{block!r} is not the registered block of the type '{name}'.")
        self.block = found
        self.keys = example_keys(found) | dict(keys)
        generator = np.random.default_rng(0)
        x = generator.standard_normal((SAMPLES, WIDTH))
        x[SAMPLES // 2 + 30 :, 0] += 3.0
        y = x @ np.array([1.0, 0.5, -0.5]) + 0.3 * generator.standard_normal(SAMPLES)
        u = generator.choice([-1.0, 1.0], SAMPLES)
        self.data = {
            "u": u,
            "y": y,
            "x": x,
            "enabled": np.ones(SAMPLES),
            "restart": np.zeros(SAMPLES),
        }

    def flatten(self, **changes: Any) -> FlatGraph:
        return self.graph(**changes).flatten({"x": Form((WIDTH,))})

    def graph(self, **changes: Any) -> Blueprint:
        entry = {
            "type": self.block.type_name,
            **self.keys,
            **changes,
            "enable": "enabled",
            "reset": "restart",
        }
        inputs = dict.fromkeys(self.data, "scalar") | {"x": "vector"}
        ports = self.block.fields_of("output").items()
        outputs = {f"_{name}": f"trial.{name}" for name, field in ports if not field.for_fit}
        text = json.dumps({"inputs": inputs, "blocks": {"trial": entry}, "outputs": outputs})
        return Blueprint.from_text(text, file="example")

    @cached_property
    def flat(self) -> FlatGraph:
        return self.flatten()

    @cached_property
    def straight(self) -> Signals:
        return self.run("interpreted")

    def run(self, engine: str, chunks: tuple[int, ...] = (SAMPLES,), **changes: Array) -> Signals:
        """Each chunk runs on a new machine that gets only the declared memory of the last."""
        data, traces, sizes = self.data | changes, [], cycle(chunks)
        machine = Machine(self.flat, engine)
        while machine.samples < SAMPLES:
            rest = {name: rows[machine.samples :] for name, rows in data.items()}
            traces.append(machine.run(rest, min(next(sizes), SAMPLES - machine.samples)))
            machine, last = Machine(self.flat, engine), machine
            machine.take_over(last)
        return {
            name[1:]: np.concatenate([t.signals[name] for t in traces])
            for name in self.flat.outputs
        }

    def with_gaps(self) -> Signals:
        gaps = {name: self.data[name].copy() for name in ("u", "y", "x")}
        gaps["u"][[0, GAP]] = gaps["y"][[0, GAP]] = gaps["x"][[0, GAP]] = gaps["x"][GAP - 9, 1] = (
            np.nan
        )
        return gaps

    def roughened(self) -> Signals:
        """Data with gaps, in which the block is reset once and disabled now and then."""
        controls = {"enabled": np.arange(SAMPLES) % 50 != 40, "restart": np.arange(SAMPLES) == 20}
        return self.with_gaps() | {name: rows.astype(np.float64) for name, rows in controls.items()}


def _expect_equal(found: Signals, wanted: Signals, message: str, tolerance: float = 0.0) -> None:
    for name in wanted:
        close = np.isclose(found[name], wanted[name], tolerance, tolerance, equal_nan=True)
        if not close.all():
            row = np.argwhere(~close)[0][0]
            raise BlockError(
                f"{message}: at row {row}, {name} is {found[name][row]}, not {wanted[name][row]}."
            )


def _rows(signals: Signals, rows: slice) -> Signals:
    return {name: values[rows] for name, values in signals.items()}


def check_runs(trial: Trial) -> None:
    if not trial.straight:
        raise BlockError("it declares no Output.")
    machine = Machine(trial.flat, "interpreted")
    machine.run(trial.data, 1)
    node = next(node for node in trial.flat.nodes if issubclass(node.block, trial.block))
    step: Callable[[], object] = node.over(machine.buffer).step
    with np.errstate(all="ignore"):
        if step() is not None:
            raise BlockError("what `step` returns is ignored. Assign it to an Output instead.")


def check_engines_agree(trial: Trial) -> None:
    rough = trial.roughened()
    # The interpreter goes first: compiled code does not check the library's indices.
    for wanted, changes in (
        (trial.straight, {}),
        (trial.run("interpreted", (SAMPLES,), **rough), rough),
    ):
        _expect_equal(
            trial.run("compiled", (SAMPLES,), **changes),
            wanted,
            "compiled, it gives other numbers",
            1e-9,
        )


def check_chunking(trial: Trial) -> None:
    message = "it remembers something that is not declared as State"
    _expect_equal(trial.run("interpreted", (1, 7)), trial.straight, message)
    _expect_equal(trial.run("compiled", (1, 7)), trial.run("compiled"), message)


def check_causality(trial: Trial) -> None:
    other = {
        name: np.concatenate([trial.data[name][:GAP], 2 - trial.data[name][GAP:]]) for name in "uyx"
    }
    found = _rows(trial.run("interpreted", (SAMPLES,), **other), slice(GAP))
    _expect_equal(found, _rows(trial.straight, slice(GAP)), "later samples change earlier outputs")


def check_reset(trial: Trial) -> None:
    """After a reset nothing remains of the samples before it."""
    restart = (np.arange(SAMPLES) == GAP).astype(np.float64)
    other = {
        name: np.concatenate([5 * trial.data[name][:GAP] + 1, trial.data[name][GAP:]])
        for name in "uyx"
    }
    first, second = (
        trial.run("interpreted", (SAMPLES,), restart=restart, **data) for data in ({}, other)
    )
    _expect_equal(
        _rows(first, slice(GAP, None)), _rows(second, slice(GAP, None)), "a reset leaves traces"
    )


def check_missing(trial: Trial) -> None:
    """Missing samples raise no alarm, and do no lasting harm."""
    clean = trial.straight
    for name, values in trial.run("interpreted", (SAMPLES,), **trial.with_gaps()).items():
        if np.isfinite(clean[name][-20:]).all() and not np.isfinite(values[-20:]).all():
            raise BlockError(
                f"after a missing sample, {name} stays NaN. Skip the update if np.isnan(x)."
            )
        if name == "alarm" and np.any((values[GAP] > 0) & ~(values[GAP - 1] > 0)):
            raise BlockError("it raises an alarm on a missing sample.")


def check_bad_settings(trial: Trial) -> None:
    for name, field in trial.block.fields_of("input", "setting").items():
        bounds = ((getattr(field, limit), *outside) for limit, outside in _OUTSIDE.items())
        for value in [
            "no_such_thing",
            *(move(bound, by) for bound, move, by in bounds if bound is not None),
        ]:
            try:
                trial.flatten(**{name: value})
            except GraphError as error:
                if name in str(error):
                    continue
            raise BlockError(f"{name}: {value} is not refused by name.")


CHECKS: dict[str, Callable[[Trial], None]] = {
    "runs": check_runs,
    "engines agree": check_engines_agree,
    "chunking": check_chunking,
    "causality": check_causality,
    "reset": check_reset,
    "missing samples": check_missing,
    "bad settings": check_bad_settings,
}
