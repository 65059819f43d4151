"""The compiled engine: one loop for the whole graph, compiled by numba and cached on disk."""

import gc
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.errors import NumbaWarning
from numba.core.runtime import rtsys
from numba.extending import intrinsic

from faultgraph.core.block.base import is_ours
from faultgraph.core.errors import BlockError
from faultgraph.engine import cache
from faultgraph.engine.driver import drive
from faultgraph.engine.inlining import inlined
from faultgraph.engine.loop import LoopWriter
from faultgraph.engine.passes import LoopCompiler
from faultgraph.engine.steps import compile_steps, compiled_step
from faultgraph.engine.views import ViewType
from faultgraph.graph.flat import FlatGraph

_CELLS, _TABLE, _OFFSETS = types.float64[::1], types.float64[:, ::1], types.intp[::1]
_ARGUMENTS = (_CELLS, _OFFSETS, types.intp, types.intp, _OFFSETS, _TABLE, _OFFSETS, _TABLE)


class CompileError(BlockError):
    """numba cannot compile a block."""


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, and nothing more."""

    is_self_contained = False
    """Whether the code needs only numba's runtime, and not all that numba imports to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if not self.is_self_contained:
                return super().load_overload(signature, context)
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compile_loop(flat: FlatGraph, name: str) -> Callable[..., int]:
    """The loop for every graph with this one's fingerprint. It takes the arguments of `drive`."""
    file = cache.source_file(name)
    module = sys.modules[name] = ModuleType(name)  # numba finds a cached function's module by name
    vars(module).update(drive=inlined(drive), advance=_advance(flat))
    exec(compile(cache.loop_source(name), str(file or "<loop>"), "exec"), vars(module))
    if numba.config.DISABLE_JIT:
        raise CompileError("numba is switched off by NUMBA_DISABLE_JIT.")
    loop = numba.njit(error_model="numpy", pipeline_class=LoopCompiler, no_cfunc_wrapper=True)(
        vars(module)[name]
    )
    if file:
        with suppress(RuntimeError, OSError):  # numba has found no folder that it can write to
            loop._cache = _ForgivingCache(loop.py_func)
            loop._cache.is_self_contained = all(is_ours(node.block) for node in flat.nodes)
    with warnings.catch_warnings(), _without_collection():
        warnings.simplefilter("ignore", NumbaWarning)
        try:
            entry: Callable[..., int] = loop.compile(_ARGUMENTS)
        except Exception:
            _blame_block(flat)
            raise
    cache.mark_compiled(name)
    vars(module)["dispatcher"] = loop  # it owns the machine code
    return entry


@contextmanager
def _without_collection() -> Iterator[None]:
    """numba makes millions of objects and frees few, so looking for garbage is time lost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _advance(flat: FlatGraph) -> Any:
    def write(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        compile_steps(dict.fromkeys(node.block for node in flat.nodes))
        buffer = context.make_array(_CELLS)(context, builder, arguments[0]).data
        addresses = context.make_array(_OFFSETS)(context, builder, arguments[1]).data
        return LoopWriter(flat, context, builder, buffer, addresses).write(*arguments[2:])

    @intrinsic  # type: ignore[untyped-decorator]
    def advance(context: Any, buffer: Any, channels: Any, start: Any, stop: Any) -> Any:
        return types.intp(_CELLS, _OFFSETS, types.intp, types.intp), write

    return advance


def _blame_block(flat: FlatGraph) -> None:
    """Raise an error that points at the line which numba refuses."""
    for node in flat.nodes:
        try:
            with numba.core.compiler_lock.global_compiler_lock:
                compiled_step(ViewType(node.block))
        except Exception as error:
            text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
            code = node.block.step.__code__
            file, line, source = _innermost_line(text) or (
                code.co_filename,
                code.co_firstlineno,
                "",
            )
            raise CompileError(
                f"{file}:{line}: numba cannot compile {node.block.__name__}: {_reason(text)}"
                + (f"\n    {source}" if source else "")
            ) from error


def _innermost_line(text: str) -> tuple[str, int, str] | None:
    import linecache

    for file, line in re.findall(r'File "(.+?)", line (\d+)', text):
        if not re.search(r"[/\\]numba[/\\]", file):
            return file, int(line), linecache.getline(file, int(line)).strip()
    return None


def _reason(text: str) -> str:
    noise = (
        "Failed in",
        "No implementation",
        ">>>",
        "There are",
        "- Of which",
        "With argument",
        "Overload",
        "Rejected",
        "- Resolution",
    )
    lines = [re.sub(r"^\w+Error: ", "", line.strip()) for line in text.splitlines()]
    telling = [line for line in lines if line and not line.startswith(noise)]
    calls = [line.removeprefix(">>> ") for line in lines if line.startswith(">>>")]
    if calls and (not telling or telling[0].startswith("No match")):
        return f"it does not support {calls[-1]}"
    return telling[0] if telling else text
