"""What `self` is in a compiled `step`: a table of pointers to the block's fields, and their sizes.

Once the step has been inlined, all of these are constants, and the table itself vanishes.
"""

import operator
from functools import reduce
from itertools import accumulate
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
)

from faultgraph.core.block import Block
from faultgraph.core.block.fields import Field
from faultgraph.engine.fingerprint import block_fingerprint, is_own_function
from faultgraph.engine.inlining import inlined
from faultgraph.graph.flat import Node

WHOLE = ir.IntType(64)
NUMBER = ir.DoubleType()


class ViewType(types.Type):  # type: ignore[misc]
    def __init__(self, block: type[Block]) -> None:
        self.block = block
        lengths = (1 + len(field.shape) for field in block.fields.values())
        self.starts = dict(zip(block.fields, accumulate(lengths, initial=0), strict=False))
        super().__init__(f"{block.__name__}_{block_fingerprint(block)}")


class ChoiceType(types.Type):  # type: ignore[misc]
    """A setting with named choices. It is held as a number and compares equal to its name."""

    def __init__(self, choices: tuple[str, ...]) -> None:
        self.choices = choices
        super().__init__(f"Choice{choices}")


def _type_of(field: Field[Any]) -> Any:
    if field.choices:
        return ChoiceType(tuple(field.choices))
    if field.shape:
        return types.Array(types.float64, len(field.shape), "C")
    return types.int64 if field.integer else types.boolean if field.is_variant else types.float64


@register_model(ViewType)
class _ViewModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, view: ViewType) -> None:
        super().__init__(manager, view, WHOLE.as_pointer())


@register_model(ChoiceType)
class _ChoiceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, choice: ChoiceType) -> None:
        super().__init__(manager, choice, WHOLE)


def make_view(builder: Any, node: Node, pointers: dict[str, Any]) -> Any:
    """A table with, for each field, its pointer or constant and then its sizes."""
    words = []
    for name, field in node.block.fields.items():
        if field.is_variant:
            variant = node.variants[name]
            words.append(WHOLE(field.choices.index(variant) if field.choices else int(variant)))
        else:
            words += [pointers[name], *map(WHOLE, node.shapes.get(name, ()))]
    table = cgutils.alloca_once(builder, ir.ArrayType(WHOLE, len(words)))
    table = builder.bitcast(table, WHOLE.as_pointer())
    for number, word in enumerate(words):
        builder.store(word, _word(builder, table, number, word.type))
    return table


def _unpack(builder: Any, view: ViewType, table: Any, name: str) -> list[Any]:
    """One field's part of the table."""
    field = view.block.fields[name]
    kinds = [WHOLE if field.is_variant else NUMBER.as_pointer(), *[WHOLE] * len(field.shape)]
    numbered = enumerate(kinds, view.starts[name])
    return [builder.load(_word(builder, table, number, kind)) for number, kind in numbered]


def _word(builder: Any, table: Any, number: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(table, [WHOLE(number)], inbounds=True), kind.as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = ViewType

    def generic_resolve(self, view: ViewType, name: str) -> Any:
        if name in view.block.fields:
            return _type_of(view.block.fields[name])
        member = getattr(view.block, name, None)
        if is_own_function(member):
            return types.BoundFunction(inlined(member).template(view), view)
        if isinstance(member, int | float):
            return self.context.resolve_value_type(member)
        raise TypingError(f"'{name}' is not a declared field of {view.block.__name__}")


@lower_getattr_generic(ViewType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, view: ViewType, value: Any, name: str) -> Any:
    if name not in view.block.fields:
        constant = getattr(view.block, name)
        return context.get_constant(context.typing_context.resolve_value_type(constant), constant)
    field = view.block.fields[name]
    at, *sizes = _unpack(builder, view, value, name)
    if field.is_variant:
        return builder.icmp_signed("!=", at, WHOLE(0)) if _type_of(field) == types.boolean else at
    if not field.shape:
        return builder.fptosi(builder.load(at), WHOLE) if field.integer else builder.load(at)
    strides = [WHOLE(8)]
    for size in reversed(sizes[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    model = context.data_model_manager[_type_of(field)]
    array = ir.Constant(model.get_value_type(), None)  # with no owner, so never counted
    parts = {"data": at, "itemsize": WHOLE(8), "nitems": reduce(builder.mul, sizes)}
    for part, content in parts.items():
        array = builder.insert_value(array, content, model.get_field_position(part))
    for part, contents in (("shape", sizes), ("strides", strides)):
        for axis, content in enumerate(contents):
            array = builder.insert_value(array, content, [model.get_field_position(part), axis])
    return array


def _assign(target: Any, value: Any) -> None:
    target[...] = value


@lower_setattr_generic(ViewType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, called: Any, arguments: Any, name: str) -> None:
    (view, given), (value, new) = called.args, arguments
    field = view.block.fields[name]
    if field.role not in ("output", "state", "scratch"):
        raise TypingError(f"'{name}' is not an output or a state, so `step` cannot write to it")
    if field.shape:
        target = _read(context, builder, view, value, name)
        inlined(_assign).call(context, builder, (_type_of(field), given), (target, new))
    else:
        at = _unpack(builder, view, value, name)[0]
        builder.store(context.cast(builder, new, given, types.float64), at)


@intrinsic  # type: ignore[untyped-decorator]
def _number_of(context: Any, choice: ChoiceType) -> Any:
    return types.int64(choice), lambda context, builder, called, arguments: arguments[0]


def _compare_choice(equal: bool) -> Any:
    def typer(choice: Any, word: Any) -> Any:
        if not isinstance(choice, ChoiceType) or not isinstance(word, types.StringLiteral):
            return None
        if word.literal_value not in choice.choices:
            raise TypingError(f"'{word.literal_value}' is not one of {choice.choices}")
        number = choice.choices.index(word.literal_value)
        return lambda choice, word: (_number_of(choice) == number) == equal

    return typer


for _comparison, _equal in ((operator.eq, True), (operator.ne, False)):
    overload(_comparison, prefer_literal=True, strict=False)(_compare_choice(_equal))
