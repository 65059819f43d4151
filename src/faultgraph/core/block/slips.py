"""Slips in a user's block that the interpreted engine would let pass in silence."""

import dis
from itertools import pairwise
from types import CodeType
from typing import Any

from faultgraph.core.errors import BlockError, did_you_mean


def refuse_slips(block: Any) -> None:
    """Called when a block's class is defined."""
    name = block.__name__
    if start := getattr(vars(block).get("__init__"), "__code__", None):
        raise BlockError(
            f"{start.co_filename}:{start.co_firstlineno}: a block's __init__ is never called. "
            f"Declare what {name} takes with Input or Setting and what it keeps with State, "
            "and work out initial values in `setup`."
        )
    step = getattr(block.step, "py_func", block.step).__code__
    for attribute, line in _assignments(step):
        if not hasattr(block, attribute):
            hint = did_you_mean(attribute, block.fields_of("output", "state"))
            raise BlockError(
                f"{step.co_filename}:{line}: '{attribute}' is not a field of {name}. "
                + (hint or f"Declare it: {attribute} = fg.State().")
            )


def _assignments(method: CodeType) -> list[tuple[str, int | None]]:
    """Each `self.name = ...`, with its line. It reads bytecode, as a prompt keeps no source."""
    found = []
    for load, store in pairwise(dis.get_instructions(method)):
        if store.opname == "STORE_ATTR" and "LOAD_FAST" in load.opname:
            # From Python 3.13 on, one instruction can load two variables.
            owner = load.argval[-1] if isinstance(load.argval, tuple) else load.argval
            if owner == method.co_varnames[0]:
                found.append((store.argval, store.positions and store.positions.lineno))
    return found
