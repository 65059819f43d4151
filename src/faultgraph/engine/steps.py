"""Each block's `step` as LLVM code that fits any sizes, cached on disk.

Typing the steps is most of a first compile. With them at hand, an edited graph only needs its loop.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from llvmlite.binding import parse_bitcode
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.core.registry import cpu_target

from faultgraph.core.block import Block
from faultgraph.engine.cache import read_step, write_step
from faultgraph.engine.fingerprint import step_fingerprint
from faultgraph.engine.forks import work_through
from faultgraph.engine.inlining import inlined
from faultgraph.engine.passes import StepLibrary
from faultgraph.engine.views import ViewType, make_view
from faultgraph.graph.flat import Node


class Steps:
    """Writes steps into one loop: in line, or as calls to a function that like nodes share."""

    def __init__(self, context: Any, is_inlined: bool) -> None:
        self.context = context
        self.is_inlined = is_inlined
        self._shared: dict[str, Any] = {}

    def write(self, builder: Any, node: Node, pointers: Sequence[Any]) -> None:
        """`pointers` has one for each of the node's slots."""
        if self.is_inlined:
            self._inline(builder, node, pointers)
            return
        argument_types = [types.CPointer(types.float64)] * len(pointers)
        kind = repr((ViewType(node.block), list(node.slots), node.shapes, node.variants))
        if kind not in self._shared:
            self._shared[kind] = self._define(builder.module, node, argument_types)
        self._call(builder, self._shared[kind], argument_types, pointers)

    def _define(self, module: Any, node: Node, argument_types: list[Any]) -> Any:
        function = self._declare(module, f"node_{len(self._shared)}", argument_types)
        function.linkage = "internal"
        function.attributes.add("noinline")
        pointers = self.context.call_conv.get_arguments(function)
        for pointer in pointers:
            pointer.add_attribute("noalias")  # a field that is written shares no cell
        builder = ir.IRBuilder(function.append_basic_block())
        self._inline(builder, node, pointers)
        self.context.call_conv.return_native_none(builder)
        return function

    def _inline(self, builder: Any, node: Node, pointers: Sequence[Any]) -> None:
        view = ViewType(node.block)
        name, library = compiled_step(view)
        self.context.add_linking_libs([library])
        fields = dict(zip(node.slots, pointers, strict=True))
        this = make_view(builder, node, fields)
        self._call(builder, self._declare(builder.module, name, [view]), [view], [this])

    def _declare(self, module: Any, name: str, argument_types: list[Any]) -> Any:
        declared = self.context.call_conv.get_function_type(types.none, argument_types)
        return cgutils.get_or_insert_function(module, declared, name)

    def _call(self, builder: Any, function: Any, argument_types: list[Any], values: Any) -> None:
        convention = self.context.call_conv
        status, _ = convention.call_function(builder, function, types.none, argument_types, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)


def compile_steps(blocks: Iterable[type[Block]]) -> None:
    """Compile those that are not cached, on several cores."""
    views = [view for view in map(ViewType, blocks) if not read_step(_name(view))]
    # Blocks with many fields tend to take longest, so they go first.
    work_through(sorted(views, key=lambda view: -len(view.block.fields)), compiled_step)


@cache
def compiled_step(view: ViewType) -> tuple[str, StepLibrary]:
    """The name of the step's function, and the library that holds it."""
    name = _name(view)
    module = parse_bitcode(bitcode) if (bitcode := read_step(name)) else _compile(view, name)
    return name, StepLibrary.holding(cpu_target.target_context.codegen(), module)


def _name(view: ViewType) -> str:
    platform = numba.__version__, cpu_target.target_context.codegen().magic_tuple()
    return f"step_{step_fingerprint(view.block, platform)}"


def _compile(view: ViewType, name: str) -> Any:
    result = inlined(view.block.step).compile((view,))
    if result.signature.return_type != types.none:
        raise TypingError("`step` returns a value; assign it to an output instead")
    module = result.library.exporting(result.fndesc.mangled_name, name)
    if not result.library.has_dynamic_globals:  # addresses that hold in this process only
        write_step(name, module.as_bitcode())
    return module
