"""Reads the statements of one function.

A local has one kind throughout: the widest that is assigned to it. A reader assumes the kinds that
earlier readers of the function have found, and says if it has found wider ones.
"""

import ast
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from math import inf
from types import FunctionType

from faultgraph.engine.translate import arrays
from faultgraph.engine.translate.arithmetic import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    OutsideSubset,
    bounds,
    compare,
    convert,
    literal,
    negate,
)
from faultgraph.engine.translate.body import ArrayView, Draft, Value, scalar
from faultgraph.engine.translate.expressions import ExpressionReader, SizedBlock, reads_memory
from faultgraph.engine.translate.form import (
    NUMBER,
    UNBOUNDED,
    WHOLE,
    Assign,
    Branch,
    Count,
    Invoke,
    Jump,
    Literal,
    Repeat,
    Return,
    Statement,
    Typed,
    Variable,
    parts,
)


@lru_cache(maxsize=1024)
def survey(tree: ast.FunctionDef) -> tuple[Counter[str], set[str]]:
    """How often each name is assigned, and those that are more than the counter of their loops."""
    assigned: Counter[str] = Counter()
    loose: set[str] = set()
    pending: list[tuple[ast.AST, tuple[str, ...]]] = [(each, ()) for each in tree.body]
    for node, counters in pending:
        if isinstance(node, ast.Name):
            is_stored = isinstance(node.ctx, ast.Store)
            assigned[node.id] += is_stored
            if is_stored or node.id not in counters:
                loose.add(node.id)
        elif isinstance(node, ast.For) and isinstance(node.target, ast.Name):
            name = node.target.id
            assigned[name] += 1
            if name in counters or not ast.unparse(node.iter).startswith("range("):
                loose.add(name)
            pending += [(node.iter, counters), *((each, (*counters, name)) for each in node.body)]
        else:
            pending += [(each, counters) for each in ast.iter_child_nodes(node)]
    for argument in (*tree.args.posonlyargs, *tree.args.args, *tree.args.kwonlyargs):
        assigned[argument.arg] += 1
    return assigned, loose


class StatementReader(ExpressionReader):
    def __init__(
        self,
        function: FunctionType,
        tree: ast.FunctionDef,
        body: Draft,
        assumed: dict[str, Variable],
    ) -> None:
        super().__init__(function, body, {})
        self.assigned, self.loose = survey(tree)
        self.assumed = assumed
        """The variables that are assigned more than once, and the results as "0", "1" and so on."""
        self.has_widened = False
        self.returned: set[int | None] = set()
        """For each `return`: the length of its tuple, None for one value, or 0 for none."""
        self._counters: set[Variable] = set()
        self._views: list[set[str]] = [set()]
        """For each open block, the names that it has given to what is no number."""
        self._is_broken = False

    def block(self, nodes: list[ast.stmt]) -> bool:
        """Returns whether its end can be reached."""
        for node in nodes:
            try:
                read = getattr(self, f"_{type(node).__name__.lower()}_statement", None)
                if read is None:
                    raise OutsideSubset(f"`{ast.unparse(node).split()[0].rstrip(':')}`")
                if read(node) is False:
                    return False
            except OutsideSubset as error:
                error.place = error.place or (self.function.__code__.co_filename, node.lineno)
                raise
        return True

    def bind(self, name: str, value: Value) -> None:
        is_view = any(name in names for names in self._views)
        if not isinstance(value, Typed):
            if name in self.names and name not in self._views[-1]:
                raise OutsideSubset(f"`{name}` given another array within a loop or branch")
            self._views[-1].add(name)
            self.names[name] = self.body.kept(value, name, self._is_steady)
        elif is_view:
            raise OutsideSubset(f"`{name}` as both an array and a number")
        elif self.assigned[name] == 1 and isinstance(value, Literal):
            self.names[name] = value
        else:
            self.names[name] = variable = self.variable(name, value)
            if variable != value:
                self.body.emit(Assign(variable, convert(value, variable.kind)))

    def variable(self, name: str, value: Typed) -> Variable:
        """The variable of a name, wide enough for this value."""
        if self.assigned[name] == 1:
            return Variable(name, value.kind, bounds(value) if value.kind == WHOLE else UNBOUNDED)
        old = self.assumed.get(name)
        kind = max(value.kind, old.kind if old else value.kind)
        # That an index is never negative spares its wrapping. A checked routine assumes nothing.
        is_natural = kind == WHOLE and bounds(value)[0] >= 0 and not self.body.is_checked
        is_natural &= old is None or bounds(old)[0] >= 0
        self.assumed[name] = Variable(name, kind, (0, inf) if is_natural else UNBOUNDED)
        self.has_widened |= old not in (None, self.assumed[name])
        return self.assumed[name]

    def _is_steady(self, value: Typed) -> bool:
        """Whether it stays the same to the end of the present block."""
        variables = [part for part in parts([value]) if isinstance(part, Variable)]
        return not reads_memory(value) and all(
            self.assigned[each.name] <= 1 or each in self._counters for each in variables
        )

    @contextmanager
    def _inner(self) -> Iterator[list[Statement]]:
        self._views.append(set())
        with self.body.nested() as inner:
            yield inner
        for name in self._views.pop():
            del self.names[name]

    def _store(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.bind(target.id, value)
        elif isinstance(target, ast.Tuple | ast.List):
            self._unpack(target.elts, value)
        else:
            held = [value]
            (view,) = self.after(held, partial(self._target, target))
            arrays.assign(self.body, view, held[0])

    def _target(self, node: ast.expr) -> ArrayView:
        if isinstance(node, ast.Subscript):
            base, indices = self.place(node)
            if isinstance(base, ArrayView):
                return arrays.indexed(self.body, base, indices)
        elif isinstance(node, ast.Attribute):
            owner = self.value(node.value)
            field = owner.block.fields.get(node.attr) if isinstance(owner, SizedBlock) else None
            if field and not field.is_variant:
                view: ArrayView = owner.view(node.attr)
                return view
        raise OutsideSubset(f"an assignment to `{ast.unparse(node)}`")

    def _unpack(self, targets: list[ast.expr], value: Value) -> None:
        if not isinstance(value, tuple) or len(value) != len(targets):
            raise OutsideSubset(f"unpacking what is no tuple of {len(targets)}")
        names: set[str] = set()
        is_written = False

        def is_safe(item: Typed) -> bool:
            read = {part.name for part in parts([item]) if isinstance(part, Variable)}
            return not (read & names or (is_written and reads_memory(item)))

        items = []
        for target, item in zip(targets, value, strict=True):
            items.append(self.body.kept(item, "next", is_safe))
            names |= {each.id for each in ast.walk(target) if isinstance(each, ast.Name)}
            is_written |= not isinstance(target, ast.Name)
        for target, item in zip(targets, items, strict=True):
            self._store(target, item)

    def _assign_statement(self, node: ast.Assign) -> None:
        value = self.value(node.value)
        if len(node.targets) > 1:
            value = self.body.kept(value, "value", lambda _: False)
        for target in node.targets:
            self._store(target, value)
        match node.value, self.body.statements[-2:]:
            case ast.Call(), [Invoke(results=[result]) as call, Assign(variable, copied)]:
                if copied == result == value and result.name not in self.assigned:
                    call.results = (variable,)  # in place of a temporary
                    self.body.statements.pop()

    def _annassign_statement(self, node: ast.AnnAssign) -> None:
        if node.value:
            self._store(node.target, self.value(node.value))

    def _augassign_statement(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Subscript):
            held = [view := self._target(node.target), arrays.element(view)]
        else:
            held = [None, self.value(node.target)]
        (change,) = self.after(held, partial(self.value, node.value))
        result = self.operate(node.op, held[1], change)
        if held[0] is None:
            self._store(node.target, result)
        else:
            arrays.assign(self.body, held[0], result)

    def _expr_statement(self, node: ast.Expr) -> None:
        self.value(node.value)

    def _pass_statement(self, node: ast.Pass) -> None:
        pass

    def _assert_statement(self, node: ast.Assert) -> None:
        self.body.require(self.condition(node.test))

    def _raise_statement(self, node: ast.Raise) -> bool:
        if not self.body.is_checked:
            raise OutsideSubset("`raise`")
        self.body.require(FALSE)
        return False

    def _return_statement(self, node: ast.Return) -> bool:
        value = self.value(node.value) if node.value else None
        items = value if isinstance(value, tuple) else () if value is None else (value,)
        self.returned.add(len(items) if isinstance(value, tuple) or not items else None)
        results = [
            convert(item, self.variable(str(number), item).kind)
            for number, item in enumerate(map(scalar, items))
        ]
        self.body.emit(Return(tuple(results)))
        return False

    def _break_statement(self, node: ast.Break) -> bool:
        self._is_broken = True
        self.body.emit(Jump("break"))
        return False

    def _continue_statement(self, node: ast.Continue) -> bool:
        self.body.emit(Jump("continue"))
        return False

    def _if_statement(self, node: ast.If) -> bool:
        test = self.condition(node.test)
        if isinstance(test, Literal):
            return self.block(node.body if test.value else node.orelse)
        with self._inner() as then:
            goes_on = self.block(node.body)
        with self._inner() as otherwise:
            goes_on |= self.block(node.orelse)
        self.body.emit(Branch(test, then, otherwise))
        return goes_on

    def _loop_body(self, node: ast.For | ast.While) -> bool:
        """Returns whether it has a `break`."""
        if node.orelse:
            raise OutsideSubset("`else` after a loop")
        outer, self._is_broken = self._is_broken, False
        self.block(node.body)
        is_broken, self._is_broken = self._is_broken, outer
        return is_broken

    def _while_statement(self, node: ast.While) -> bool:
        with self._inner() as inner:
            test = condition = self.condition(node.test)
            if inner:
                inner.append(Branch(negate(test), [Jump("break")], []))
                condition = TRUE
            is_broken = test == FALSE or self._loop_body(node)
        if condition != FALSE:
            self.body.emit(Repeat(condition, inner))
        return is_broken or test != TRUE

    def _for_statement(self, node: ast.For) -> bool:
        (start, stop, stride), item = self._sequence(node.iter)
        is_rising = bounds(stride)[0] >= 0
        if not is_rising and bounds(stride)[1] > 0:
            raise OutsideSubset("a range whose step may have either sign; use max(step, 1)")
        self.body.require(compare("!=", stride, ZERO))
        if compare("<" if is_rising else ">", start, stop) == FALSE:
            return True
        stop, stride = self.body.kept((stop, stride), "stop", self._is_steady)
        first, last = bounds(start), bounds(stop)
        limits = (first[0], last[1] - 1) if is_rising else (last[0] + 1, first[1])
        name = node.target.id if isinstance(node.target, ast.Name) else ""
        is_counter = name and name not in self.loose and name not in self.names and not item
        is_once = (
            isinstance(start, Literal) and isinstance(stop, Literal) and limits[0] == limits[1]
        )
        if is_once and is_counter and not node.orelse and not _has_jump(node):
            with self._inner() as inner:
                self._views[-1].add(name)
                self.names[name] = start
                goes_on = self.block(node.body)
            self.body.statements += inner
            return goes_on
        with self._inner() as inner:
            if is_counter:
                self.names[name] = counter = Variable(name, WHOLE, limits)
                self._views[-1].add(name)
                self._counters.add(counter)
            else:
                counter = self.body.temporary(f"{name}_count", WHOLE, limits)
                self._store(node.target, item(counter) if item else counter)
            self._loop_body(node)
        self.body.emit(Count(counter, start, stop, stride, is_rising, inner))
        return True

    def _sequence(self, node: ast.expr) -> tuple[list[Typed], Callable[[Typed], Value] | None]:
        """The range that a loop counts through, and what gives the item for a count, if any."""
        function = self.value(node.func) if isinstance(node, ast.Call) else None
        if isinstance(node, ast.Call) and function is range:
            ends = [scalar(each) for each in self.values(node.args)]
            if not 1 <= len(ends) <= 3 or any(each.kind == NUMBER for each in ends):
                raise OutsideSubset("a range of anything but whole numbers")
            ends = [convert(each, WHOLE) for each in ends]
            return [ZERO, *ends, ONE] if len(ends) == 1 else [*ends, ONE][:3], None
        is_numbered = isinstance(node, ast.Call) and function is enumerate and len(node.args) == 1
        source = node.args[0] if isinstance(node, ast.Call) and is_numbered else node
        items = self.body.kept(self.value(source), "item", self._is_steady)
        if not isinstance(items, tuple | ArrayView):
            raise OutsideSubset("a loop over anything but a range, a tuple or an array")

        def item(count: Typed) -> Value:
            return (
                (count, self.item(items, (count,))) if is_numbered else self.item(items, (count,))
            )

        length = literal(len(items)) if isinstance(items, tuple) else items.shape[0]
        return [ZERO, length, ONE], item


def _has_jump(loop: ast.For) -> bool:
    return any(isinstance(each, ast.Break | ast.Continue) for each in ast.walk(loop))
