"""Reads Python's expressions. What is known already, such as a size, is worked out on the way."""

import ast
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from faultgraph.core.block import Block
from faultgraph.engine.translate import arrays
from faultgraph.engine.translate.arithmetic import (
    FALSE,
    TRUE,
    ZERO,
    OutsideSubset,
    compare,
    conditional,
    convert,
    literal,
    negate,
    negative,
)
from faultgraph.engine.translate.body import LEFT_OUT, ArrayView, Draft, Value, scalar, whole_array
from faultgraph.engine.translate.form import (
    FLAG,
    WHOLE,
    Assign,
    Branch,
    Call,
    Invoke,
    Literal,
    Load,
    Lookup,
    Member,
    Typed,
    parts,
    statements,
)
from faultgraph.engine.translate.functions import built_in, is_built_in, operate, size_of
from faultgraph.engine.translate.source import outer_value, plain_function

SYMBOLS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}


@dataclass(frozen=True)
class SizedBlock:
    """What `self` stands for: a block with its sizes and variants."""

    block: type[Block]
    shapes: tuple[tuple[str, tuple[int, ...]], ...]
    variants: tuple[tuple[str, int | bool | str], ...]
    left_out: frozenset[str] = frozenset()
    """Fields whose writes are dropped."""

    def view(self, name: str) -> ArrayView:
        """A field as an array. That of a scalar has no axes."""
        if not self.block.fields[name].shape:
            return ArrayView(Member(name), ZERO, (), ())
        memory = LEFT_OUT if name in self.left_out else Member(name)
        return whole_array(memory, dict(self.shapes)[name])


@dataclass(frozen=True)
class BoundMethod:
    function: FunctionType
    instance: SizedBlock


def known(value: Any, name: str) -> Value:
    """A Python object as a value."""
    if isinstance(value, bool | int | float | np.bool_ | np.integer | np.float64):
        return literal(value, name)
    if isinstance(value, np.ndarray) and value.ndim and value.dtype == np.float64:
        return whole_array(Lookup(name, tuple(value.ravel().tolist())), value.shape)
    return tuple(known(each, name) for each in value) if type(value) is tuple else value


def reads_memory(value: Typed) -> bool:
    return any(isinstance(part, Load | Call) for part in parts([value]))


class ExpressionReader:
    def __init__(self, function: FunctionType, body: Draft, names: dict[str, Value]) -> None:
        self.function = function
        self.body = body
        self.names = names
        """The local names that have a value here."""

    def value(self, node: ast.expr) -> Value:
        read = getattr(self, f"_{type(node).__name__.lower()}", None)
        if read is None:
            raise OutsideSubset(f"`{ast.unparse(node)}`")
        return read(node)

    def condition(self, node: ast.expr) -> Typed:
        if isinstance(node, ast.BoolOp):
            sides = [partial(self.condition, each) for each in node.values]
            return self._chain(sides, isinstance(node.op, ast.And))
        return convert(scalar(self.value(node)), FLAG)

    def values(self, nodes: Sequence[ast.expr | None]) -> list[Value]:
        """From left to right: what was read before a call that writes is not changed by it."""
        found: list[Value] = []
        for node in nodes:
            found += self.after(found, partial(self.value, node) if node else lambda: None)
        return found

    def after(self, earlier: list[Value], read: Callable[[], Value]) -> list[Value]:
        """One more value, as a list. If reading it writes, the earlier ones are kept first."""
        statements_here = self.body.statements
        mark, value = len(statements_here), read()
        later = statements_here[mark:]
        if later and any(isinstance(each, Invoke) for each in statements(later)):
            del statements_here[mark:]
            earlier[:] = self.body.kept((*earlier,), "before", lambda x: not reads_memory(x))
            statements_here += later
        return [value]

    def place(self, node: ast.Subscript) -> tuple[Value, tuple[Value, ...]]:
        """What is indexed, and the indices."""
        base, index = self.values([node.value, node.slice])
        return base, index if isinstance(index, tuple) else (index,)

    def item(self, base: Value, indices: tuple[Value, ...]) -> Value:
        if isinstance(base, ArrayView):
            return arrays.element(arrays.indexed(self.body, base, indices))
        if not isinstance(base, tuple) or len(indices) != 1:
            raise OutsideSubset("an index into what is no array of floats or tuple")
        index = arrays.position(self.body, indices[0], literal(len(base)))
        if index is None or isinstance(index, Literal):
            return literal(np.nan) if index is None else base[int(index.value)]
        items = [scalar(each) for each in base]
        numbers = tuple(float(each.value) for each in items if isinstance(each, Literal))
        if len(numbers) == len(items) and not any(abs(number) > 2**53 for number in numbers):
            table = Lookup(getattr(items[0], "name", "") or "TABLE", numbers)
            return convert(Load(table, index), max(each.kind for each in items))
        result = items[-1]
        for number in reversed(range(len(items) - 1)):
            result = conditional(compare("==", index, literal(number)), items[number], result)
        return result

    def attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, SizedBlock):
            return self._member(owner, name)
        if isinstance(owner, ArrayView) and name in ("shape", "size", "ndim", "T"):
            turned = replace(owner, shape=owner.shape[::-1], strides=owner.strides[::-1])
            sizes = {"shape": owner.shape, "size": size_of(owner), "T": turned}
            return sizes.get(name, literal(len(owner.shape)))
        if isinstance(owner, ModuleType | type) and hasattr(owner, name):
            return known(getattr(owner, name), name)
        raise OutsideSubset(f"`.{name}`")

    def _member(self, instance: SizedBlock, name: str) -> Value:
        field = instance.block.fields.get(name)
        if field is None:
            if not hasattr(instance.block, name):
                raise OutsideSubset(f"`{name}`, which is no field of {instance.block.__name__}")
            member = inspect.getattr_static(instance.block, name)
            if isinstance(member, property):
                return self.body.call(member.fget, instance)
            function = plain_function(member)
            if function:
                return BoundMethod(function, instance)
            return known(getattr(instance.block, name), name)
        if field.is_variant:
            return known(dict(instance.variants)[name], name)
        value = arrays.element(instance.view(name))
        return convert(value, WHOLE) if field.integer and not field.shape else value

    def _constant(self, node: ast.Constant) -> Value:
        return known(node.value, "")

    def _name(self, node: ast.Name) -> Value:
        if node.id in self.names:
            return self.names[node.id]
        if node.id not in self.function.__code__.co_varnames:
            try:
                return known(outer_value(self.function, node.id), node.id)
            except (KeyError, ValueError):
                pass
        raise OutsideSubset(f"`{node.id}`, which may have no value here")

    def _attribute(self, node: ast.Attribute) -> Value:
        return self.attribute(self.value(node.value), node.attr)

    def _tuple(self, node: ast.Tuple) -> Value:
        return tuple(self.values(node.elts))

    def _slice(self, node: ast.Slice) -> Value:
        return slice(*self.values([node.lower, node.upper, node.step]))

    def _subscript(self, node: ast.Subscript) -> Value:
        return self.item(*self.place(node))

    def operate(self, operator: ast.operator, left: Value, right: Value) -> Typed:
        if type(operator) not in SYMBOLS:
            raise OutsideSubset("`@`")
        return operate(self.body, SYMBOLS[type(operator)], scalar(left), scalar(right))

    def _binop(self, node: ast.BinOp) -> Value:
        return self.operate(node.op, *self.values([node.left, node.right]))

    def _unaryop(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return negate(self.condition(node.operand))
        if isinstance(node.op, ast.Invert):
            raise OutsideSubset("`~`")
        operand = scalar(self.value(node.operand))
        return negative(operand) if isinstance(node.op, ast.USub) else operand

    def _compare(self, node: ast.Compare) -> Value:
        operands = [self.value(node.left)]

        def test(operator: ast.cmpop, right: ast.expr) -> Typed:
            operands.extend(self.after(operands, partial(self.value, right)))
            return _compared(operator, *operands[-2:])

        pairs = zip(node.ops, node.comparators, strict=True)
        return self._chain([partial(test, *pair) for pair in pairs], True)

    def _chain(self, sides: Sequence[Callable[[], Typed]], is_and: bool) -> Typed:
        first = sides[0]()
        if len(sides) == 1:
            return first
        rest = partial(self._chain, sides[1:], is_and)
        if is_and:
            return scalar(self._either(first, rest, lambda: FALSE))
        return scalar(self._either(first, lambda: TRUE, rest))

    def _boolop(self, node: ast.BoolOp) -> Value:
        result = scalar(self.value(node.values[0]))
        for side in node.values[1:]:
            is_and, read = isinstance(node.op, ast.And), partial(self.value, side)
            own = literal(not is_and) if result.kind == FLAG else self.body.named(result, "first")
            sides = (read, partial(scalar, own)) if is_and else (partial(scalar, own), read)
            test = result if result.kind == FLAG else convert(own, FLAG)
            result = scalar(self._either(test, *sides))
        return result

    def _ifexp(self, node: ast.IfExp) -> Value:
        sides = partial(self.value, node.body), partial(self.value, node.orelse)
        return self._either(self.condition(node.test), *sides)

    def _either(
        self, test: Typed, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        if isinstance(test, Literal):
            return then() if test.value else otherwise()
        with self.body.nested() as first:
            left = then()
        with self.body.nested() as second:
            right = otherwise()
        is_tuple = isinstance(left, tuple) and isinstance(right, tuple) and len(left) == len(right)
        results = []
        for pair in zip(left, right, strict=True) if is_tuple else [(left, right)]:
            a, b = map(scalar, pair)
            result = conditional(test, a, b)
            if first or second:
                result = self.body.temporary("outcome", result.kind)
                first.append(Assign(result, convert(a, result.kind)))
                second.append(Assign(result, convert(b, result.kind)))
            results.append(result)
        if first:
            self.body.emit(Branch(test, first, second))
        return tuple(results) if is_tuple else results[0]

    def _call(self, node: ast.Call) -> Value:
        function = self._super(node.func) or self.value(node.func)
        own = function.function if isinstance(function, BoundMethod) else plain_function(function)
        is_known = not isinstance(function, Typed) and is_built_in(function)
        if (node.keywords if is_known else not own) or not all(k.arg for k in node.keywords):
            raise OutsideSubset(f"this call of `{ast.unparse(node.func)}`")
        values = self.values([*node.args, *(keyword.value for keyword in node.keywords)])
        if is_known:
            return built_in(self.body, function, values)
        given = values[: len(node.args)]
        named = {str(k.arg): v for k, v in zip(node.keywords, values[len(given) :], strict=True)}
        if isinstance(function, BoundMethod):
            given.insert(0, function.instance)
        return self.body.call(own, *given, **named)

    def _super(self, node: ast.expr) -> BoundMethod | None:
        match node:
            case ast.Attribute(ast.Call(ast.Name("super"), []), name):
                instance = self.names[self.function.__code__.co_varnames[0]]
                owner = outer_value(self.function, "__class__")
                return BoundMethod(getattr(super(owner, instance.block), name), instance)
        return None


def _compared(operator: ast.cmpop, left: Value, right: Value) -> Typed:
    if isinstance(operator, ast.In | ast.NotIn) and isinstance(right, tuple):
        found: Typed = FALSE
        for item in reversed(right):
            found = conditional(_compared(ast.Eq(), left, item), TRUE, found)
        return found if isinstance(operator, ast.In) else negate(found)
    if isinstance(operator, ast.Is | ast.IsNot) and right is None:
        return literal((left is None) == isinstance(operator, ast.Is))
    if isinstance(left, str) and isinstance(right, str) and type(operator) in (ast.Eq, ast.NotEq):
        return literal((left == right) == isinstance(operator, ast.Eq))
    if type(operator) not in SYMBOLS:
        raise OutsideSubset("this comparison")
    return compare(SYMBOLS[type(operator)], scalar(left), scalar(right))
