"""A hash of all that shapes a compiled loop: the graph's structure and every function used.

The values of numeric params are left out, since the loop reads them from the buffer.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from faultgraph.core.block import Block
from faultgraph.core.block.base import is_ours
from faultgraph.graph.flat import FlatGraph, Slot

_FOREIGN = ("numpy", "numba", "scipy", "math", "builtins")
_COMPILER = ("compiler", "driver", "indexing", "inlining", "loop", "passes", "steps", "views")

_remembered: dict[type[Block], str] = {}


def graph_fingerprint(flat: FlatGraph) -> str:
    def where(slot: Slot | None) -> object:
        return slot and (slot.offset, slot.size, slot.event, slot.root.offset, slot.root.role)

    blocks = {block: block_fingerprint(block) for block in {node.block for node in flat.nodes}}
    structure = [
        (
            blocks[node.block],
            [(where(slot), node.shapes.get(name)) for name, slot in node.slots.items()],
            node.variants,
            where(node.enable),
            where(node.reset),
        )
        for node in flat.nodes
    ]
    ends = [
        *flat.inputs.values(),
        None,
        *flat.outputs.values(),
        None,
        *(a.fired for a in flat.alarms),
    ]
    return _digest([_compiler_fingerprint(), structure, [where(slot) for slot in ends]])


def block_fingerprint(block: type[Block]) -> str:
    # A user's functions and constants can be redefined in a notebook; ours cannot.
    if block not in _remembered or not is_ours(block):
        _remembered[block] = _block_fingerprint(block)
    return _remembered[block]


def step_fingerprint(block: type[Block], platform: object) -> str:
    return _digest([_compiler_fingerprint(), block_fingerprint(block), platform])


def function_fingerprint(function: FunctionType) -> str:
    return _digest(list(_ingredients(function, None, set())))


def is_own_function(value: Any) -> bool:
    """Whether a value is a plain Python function that the compiler must take in with its caller."""
    return (
        isinstance(value, FunctionType) and str(value.__module__).partition(".")[0] not in _FOREIGN
    )


def _block_fingerprint(block: type[Block]) -> str:
    fields = [
        (name, field.role, len(field.shape), field.integer, field.is_variant, tuple(field.choices))
        for name, field in block.fields.items()
    ]
    return _digest([fields, *_ingredients(block.step, block, set())])


def _ingredients(value: Any, block: type[Block] | None, seen: set[int]) -> Iterator[object]:
    value = getattr(value, "py_func", value)
    if isinstance(value, np.ndarray):
        yield value.shape, value.tobytes()
    elif isinstance(value, ModuleType) or (callable(value) and not is_own_function(value)):
        yield getattr(value, "__name__", type(value).__name__)
    elif not isinstance(value, FunctionType):
        yield repr(value)
    elif id(value) not in seen:
        seen.add(id(value))
        yield value.__defaults__
        for cell in value.__closure__ or ():
            yield from _ingredients(cell.cell_contents, block, seen)
        for code in _codes(value.__code__):
            constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
            yield code.co_code, code.co_names, constants
            owners = [value.__globals__.get(name) for name in code.co_names]
            modules = [
                m
                for m in owners
                if isinstance(m, ModuleType) and m.__name__.partition(".")[0] not in _FOREIGN
            ]
            for name in code.co_names:
                if block and name not in block.fields and hasattr(block, name):
                    yield from _ingredients(getattr(block, name), block, seen)
                for namespace in (value.__globals__, *map(vars, modules)):
                    if name in namespace:
                        yield from _ingredients(namespace[name], block, seen)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _compiler_fingerprint() -> str:
    return _digest([Path(__file__).with_name(f"{name}.py").read_bytes() for name in _COMPILER])


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
