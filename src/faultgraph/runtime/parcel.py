"""Packs work for another process, together with the user's blocks that its graphs name."""

import hashlib
import pickle
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from faultgraph.blocks import is_library
from faultgraph.core.block.base import Block, declared
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.version import VERSION

_lock = threading.Lock()
_opened: dict[str, Callable[[Any], Any]] = {}
_visitors: list[type[Block]] = []


@dataclass(frozen=True)
class Parcel:
    version: str
    digest: str
    blocks: bytes
    work: bytes


def pack(work: Callable[[Any], Any]) -> Parcel:
    import cloudpickle

    content = cloudpickle.dumps(work)
    # Graphs travel as text, so a block that is needed has its type somewhere in the content.
    blocks = [
        block
        for name, versions in declared.items()
        for block in versions
        if not is_library(block) and name.encode() in content
    ]
    latest = list({block.type_name: block for block in blocks}.values())
    modules = _modules_behind(latest)
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        code = cloudpickle.dumps(latest)
    except (pickle.PicklingError, TypeError) as error:
        names = ", ".join(block.type_name for block in latest)
        raise UsageError(
            f"Your blocks ({names}) cannot be sent to a worker: {error}. "
            f"Keep open files and the like out of them, or use {keyword('jobs', 1)}."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return Parcel(VERSION, hashlib.sha256(code + content).hexdigest(), code, content)


def carry_out(parcel: Parcel, item: Any) -> Any:
    """Do one item of a parcel's work. The latest parcel stays open, with its compiled graphs."""
    if parcel.version != VERSION:
        raise UsageError(
            f"A worker has faultgraph {VERSION}, but this is {parcel.version}. "
            "Install the same version everywhere."
        )
    with _lock:  # a worker's threads share the registry of blocks, and the open parcel's buffers
        if parcel.digest not in _opened:
            _opened.clear()
            _admit(pickle.loads(parcel.blocks))
            _opened[parcel.digest] = pickle.loads(parcel.work)
        return _opened[parcel.digest](item)


def _admit(blocks: list[type[Block]]) -> None:
    """Register a parcel's blocks in place of those that earlier parcels brought."""
    for block in (*_visitors, *blocks):
        versions = declared.setdefault(block.type_name, [])
        versions[:] = [other for other in versions if other is not block]
    for block in blocks:
        declared[block.type_name].append(block)
    _visitors[:] = blocks


def _modules_behind(blocks: Iterable[type[Block]]) -> list[ModuleType]:
    """The modules that define these blocks, and the user's other modules that those draw on."""
    names = {block.__module__ for block in blocks}
    found = [sys.modules[name] for name in names if name in sys.modules]
    for module in found:
        for value in list(vars(module).values()):
            name = getattr(value, "__module__", None)
            other = value if isinstance(value, ModuleType) else sys.modules.get(str(name))
            if other is not None and other not in found and _is_users(other):
                found.append(other)
    return [module for module in found if sys.modules.get(module.__name__) is module]


def _is_users(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    if not file or module.__name__.partition(".")[0] == "faultgraph":
        return False
    return not (file.startswith(sysconfig.get_path("stdlib")) or "-packages" in file)
