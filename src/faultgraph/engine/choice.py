"""Picks an engine for a piece of work, and keeps the loops that this process has compiled."""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from weakref import WeakKeyDictionary

from faultgraph.core.errors import FaultgraphWarning, check_name
from faultgraph.engine import cache
from faultgraph.engine.fingerprint import graph_fingerprint
from faultgraph.graph.flat import FlatGraph

Loop = Callable[..., int]

ENGINES = ("auto", "compiled", "interpreted")

# Rough costs in seconds. They only decide which engine is likely to finish first.
LOAD = 0.6
COMPILE_PER_BLOCK_TYPE = 0.25
INTERPRET_PER_NODE = 2e-6
INTERPRET_PER_CELL = 0.5e-6

_names: WeakKeyDictionary[FlatGraph, str] = WeakKeyDictionary()
_loops: dict[str, Loop] = {}
_refused: set[str] = set()
_interpreted_seconds: Counter[str] = Counter()


def check_engine(engine: str) -> None:
    check_name("engine", engine, ENGINES)


def choose_loop(flat: FlatGraph, engine: str, samples: int | None) -> Loop | None:
    """The compiled loop to use, or None to interpret. With `samples` None the work has no end."""
    check_engine(engine)
    if engine == "interpreted":
        return None
    if flat not in _names:
        _names[flat] = f"loop_{graph_fingerprint(flat)}"
    name = _names[flat]
    if name in _loops:
        return _loops[name]
    if engine == "auto" and (name in _refused or not _is_worth_compiling(flat, name, samples)):
        return None
    from faultgraph.engine.compiler import CompileError

    try:
        _loops[name] = _compile(flat, name)
    except CompileError as error:
        if engine == "compiled":
            raise
        _refused.add(name)
        message = f"{error}\n{flat.name} runs on the interpreted engine instead, which is slower."
        warnings.warn(message, FaultgraphWarning, stacklevel=2)
    return _loops.get(name)


def _is_worth_compiling(flat: FlatGraph, name: str, samples: int | None) -> bool:
    if samples is None:
        return True
    per_sample = INTERPRET_PER_NODE * len(flat.nodes) + INTERPRET_PER_CELL * len(flat.initial)
    cost = LOAD
    if not cache.is_compiled(name):
        cost += LOAD + COMPILE_PER_BLOCK_TYPE * len({node.block for node in flat.nodes})
    # Many short runs add up, so they are counted together.
    _interpreted_seconds[name] += samples * per_sample  # type: ignore[assignment]
    return _interpreted_seconds[name] > cost


def _compile(flat: FlatGraph, name: str) -> Loop:
    from faultgraph.engine.compiler import compile_loop

    is_shown = sys.stderr is not None and sys.stderr.isatty() and not cache.is_compiled(name)
    if is_shown:
        print(
            f"Compiling {flat.name}; later runs will start at once...",
            end="",
            file=sys.stderr,
            flush=True,
        )
    try:
        return compile_loop(flat, name)
    finally:
        if is_shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
