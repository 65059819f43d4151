"""The block library: one block a file, named for its type and imported when first asked for."""

import importlib
from functools import cache
from pathlib import Path

from faultgraph.core.block.base import Block, declared

ENTRY_POINT_GROUP = "faultgraph.blocks"


def find_block(name: str, prefer_library: bool = False) -> type[Block] | None:
    """The block of this type.

    A user's block wins over the library's, so that a new library block never changes the
    meaning of a user's graph. Shipped graphs ask for the library's first.
    """
    if name in _library_modules():
        importlib.import_module(_library_modules()[name])
    if name not in declared:
        _load_entry_points()
    candidates = reversed(declared.get(name, []))
    return max(candidates, key=lambda block: is_library(block) == prefer_library, default=None)


def all_blocks() -> dict[str, type[Block]]:
    """Every block, the library's and the user's, by type."""
    _load_entry_points()
    found = {name: find_block(name) for name in sorted({*_library_modules(), *declared})}
    return {name: block for name, block in found.items() if block}


def is_library(block: type[Block]) -> bool:
    return block.__module__.startswith(f"{__name__}.")


def family(block: type[Block]) -> str:
    """The shelf of the library that a block is on, such as `estimators`."""
    return block.__module__.split(".")[2] if is_library(block) else "yours"


@cache
def _library_modules() -> dict[str, str]:
    files = Path(__file__).parent.glob("*/[!_]*.py")
    return {file.stem: f"{__name__}.{file.parent.name}.{file.stem}" for file in files}


@cache
def _load_entry_points() -> None:
    import warnings
    from importlib.metadata import entry_points

    from faultgraph.core.errors import FaultgraphWarning

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:  # another package's fault must not stop graphs that lack it
            message = f"The blocks of '{entry.value}' could not be loaded: {error}"
            warnings.warn(message, FaultgraphWarning, stacklevel=2)
