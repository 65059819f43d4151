"""A step outside the subset, compiled by numba to a function that the loop calls.

`self` is a jitclass whose properties read and write the buffer. Nothing here is kept on disk: a
function that numba may call can depend on anything, so no hash could tell that it has changed.
"""

import inspect
import linecache
import re
import warnings
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from math import prod
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from faultgraph.core.block import Block
from faultgraph.core.errors import BlockError
from faultgraph.engine.translate.expressions import SizedBlock
from faultgraph.engine.translate.source import LIBRARIES, codes_in, outer_value, plain_function

_OPTIONS = {"error_model": "numpy", "boundscheck": True}


class CompileError(BlockError):
    """Neither the translator nor numba can compile a block."""


def ingredients(block: type[Block]) -> tuple[Hashable, ...]:
    """All that a step may use, as it is now. A notebook can redefine any of it."""
    return tuple(_ingredients(block.step, block, set()))


def _ingredients(value: Any, block: type[Block], seen: set[Hashable]) -> Iterator[Hashable]:
    function = plain_function(value)
    if isinstance(value, np.ndarray):
        yield value.shape, value.dtype, value.tobytes()
    elif isinstance(value, tuple):
        for each in value:
            yield from _ingredients(each, block, seen)
    elif function is None:
        yield value if callable(value) and isinstance(value, Hashable) else repr(value)
    elif id(function) not in seen:
        seen.add(id(function))
        yield function.__code__
        names = _names_in(function)
        found = [function.__defaults__, *(getattr(block, name, None) for name in names)]
        found += _outer_values(function).values()
        for each in found:
            if _is_users_module(each) and (id(each), id(function)) not in seen:
                seen.add((id(each), id(function)))
                found += [vars(each)[name] for name in names if name in vars(each)]
            yield from _ingredients(each, block, seen)


def _names_in(function: FunctionType) -> list[str]:
    names = {name for code in codes_in(function.__code__) for name in code.co_names}
    return sorted(names | {*function.__code__.co_freevars})


def _outer_values(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name in _names_in(function):
        try:
            found[name] = outer_value(function, name)
        except (KeyError, ValueError):
            continue
    return found


def _is_users_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in LIBRARIES


@lru_cache(maxsize=256)
def foreign_step(instance: SizedBlock, version: Hashable) -> Any:
    """A C function of the buffer and the fields' offsets in it, which gives 1 if the step fails.

    `version` is the block's `ingredients`.
    """
    import numba

    if numba.config.DISABLE_JIT:
        raise CompileError("numba is switched off by NUMBA_DISABLE_JIT.")
    block, cells = instance.block, numba.types.CPointer(numba.float64)
    offsets = numba.types.CPointer(numba.intp)
    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
            own = numba.experimental.jitclass([("_buffer", cells), ("_offsets", offsets)])(
                _view_class(instance)
            )

            def step(buffer: Any, offsets: Any) -> float:
                this = own(buffer, offsets)
                try:
                    this.step()
                except Exception:
                    return 1.0
                return 0.0

            return numba.cfunc(numba.float64(cells, offsets))(step)
    except Exception as error:
        raise _refusal(block, error) from error


def _view_class(instance: SizedBlock) -> type:
    import numba

    block, jit = instance.block, _Jit()
    names: dict[str, Any] = {"carray": numba.carray}
    lines = ["class View:", " def __init__(self, buffer, offsets):"]
    lines += ["  self._buffer = buffer", "  self._offsets = offsets"]
    shapes, variants = dict(instance.shapes), dict(instance.variants)
    for place, (name, field) in enumerate(block.fields.items()):
        at = f"self._offsets[{place}]"
        read = target = f"self._buffer[{at}]"
        if field.is_variant:
            read = repr(variants[name])
        elif field.shape:
            read = f"carray(self._buffer, {at} + {prod(shapes[name])})[{at}:]"
            read += f".reshape({shapes[name]})" * (len(shapes[name]) > 1)
            target = f"self.{name}[...]"
        elif field.integer:
            read = f"int({read})"
        lines += " @property", f" def {name}(self): return {read}"
        if field.role in ("output", "state", "scratch"):
            lines += f" @{name}.setter", f" def {name}(self, value): {target} = value"
    for name in sorted({*dir(block)} - {*dir(Block), *block.fields} | {"step"}):
        member = getattr(block, name)
        if function := plain_function(member):
            declared = inspect.signature(function)
            names[f"of_{name}"] = jit(function)
            names[f"defaults_{name}"] = {k: v.default for k, v in declared.parameters.items()}
            formals = [
                key if each.default is each.empty else f"{key}=defaults_{name}[{key!r}]"
                for key, each in declared.parameters.items()
            ]
            given = ", ".join(declared.parameters)
            lines.append(f" def {name}({', '.join(formals)}): return of_{name}({given})")
        elif isinstance(member, int | float) and not name.startswith("__"):
            names[f"of_{name}"] = member
            lines += " @property", f" def {name}(self): return of_{name}"
    exec(compile("\n".join(lines), "<view>", "exec", dont_inherit=True), names)
    view: type = names["View"]
    return view


class _Jit:
    """Makes numba's version of a function, in which the plain functions that it calls are too."""

    def __init__(self) -> None:
        self.made: dict[FunctionType, Callable[..., Any]] = {}

    def __call__(self, function: FunctionType) -> Callable[..., Any]:
        import numba

        if function not in self.made:
            code, names = function.__code__, dict(function.__globals__)
            cells = {name: CellType() for name in code.co_freevars}
            copy = FunctionType(code, names, None, function.__defaults__, (*cells.values(),))
            self.made[function] = numba.njit(copy, **_OPTIONS)
            for name, value in _outer_values(function).items():
                if isinstance(value, FunctionType) and plain_function(value):
                    value = self(value)
                if name in cells:
                    cells[name].cell_contents = value
                else:
                    names[name] = value
        return self.made[function]


def _refusal(block: type[Block], error: Exception) -> CompileError:
    """An error that points at the line which numba refuses."""
    text, code = re.sub(r"\x1b\[[0-9;]*m", "", str(error)), block.step.__code__
    places = [
        (file, int(line))
        for file, line in re.findall(r'File "(.+?)", line (\d+)', text)
        if not re.search(r"[/\\]numba[/\\]|^<(view|string)>", file) and file != __file__
    ]
    file, line = places[0] if places else (code.co_filename, code.co_firstlineno)
    source = linecache.getline(file, line).strip() if places else ""
    return CompileError(
        f"{file}:{line}: numba cannot compile {block.__name__}: {_reason(text)}"
        + (f"\n    {source}" if source else "")
    )


def _reason(text: str) -> str:
    noise = (
        *("Failed in", "No implementation", ">>>", "There are", "- Of which", "With argument"),
        *("Overload", "Rejected", "- Resolution", "Internal error"),
    )
    lines = [re.sub(r"^\w+Error: ", "", line.strip()) for line in text.splitlines()]
    telling = [line for line in lines if line and not line.startswith(noise)]
    calls = [line.removeprefix(">>> ") for line in lines if line.startswith(">>>")]
    if calls and (not telling or telling[0].startswith("No match")):
        return f"it does not support {calls[-1]}"
    return re.sub(r" of type instance\.jitclass.*", "", telling[0]) if telling else text
