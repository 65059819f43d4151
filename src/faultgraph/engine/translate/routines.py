"""Turns a node's `step`, and each function that it calls, into a routine of the typed form."""

import ast
import inspect
from collections.abc import Hashable, Iterator
from functools import lru_cache
from math import inf
from types import FunctionType

from faultgraph.core.block import any_missing, missing, rarely
from faultgraph.core.block.base import is_ours
from faultgraph.engine.translate.arithmetic import (
    FALSE,
    TRUE,
    ZERO,
    OutsideSubset,
    bounds,
    compare,
    convert,
)
from faultgraph.engine.translate.body import LEFT_OUT, ArrayView, Draft, Value, scalar
from faultgraph.engine.translate.expressions import SizedBlock, known
from faultgraph.engine.translate.form import (
    FAULT,
    FLAG,
    UNBOUNDED,
    WHOLE,
    Address,
    ArrayParameter,
    Branch,
    Call,
    Invoke,
    Literal,
    Load,
    Member,
    Return,
    Routine,
    Typed,
    Variable,
    statements,
)
from faultgraph.engine.translate.source import definition, plain_function
from faultgraph.engine.translate.statements import StatementReader, survey
from faultgraph.engine.translate.tidying import tidied, touched
from faultgraph.graph.flat import Node

Arguments = dict[Variable | ArrayParameter, Typed]


def instance_of(node: Node, is_exported: bool = False) -> SizedBlock:
    """Nodes for which this is equal share their routines."""
    fields = node.block.fields
    left_out = frozenset(name for name in fields if is_exported and fields[name].for_fit)
    return SizedBlock(node.block, (*node.shapes.items(),), (*node.variants.items(),), left_out)


def translate(instance: SizedBlock, is_calm: bool = False) -> Routine:
    """Raises `OutsideSubset`. A user's block is checked: its step takes `FAULT` if it can fail.

    A calm step has no code for what is rare. It gives up there, as if a check had failed.
    """
    # A user's functions and constants can be redefined in a notebook; ours cannot.
    if is_ours(instance.block):
        return _remembered(instance, False, is_calm)
    return _step(instance, True, is_calm)


def _step(instance: SizedBlock, is_checked: bool, is_calm: bool) -> Routine:
    block = instance.block
    step = plain_function(block.step)
    try:
        if step is None or step.__code__.co_argcount != 1:
            raise OutsideSubset("a `step` that is no plain method")
        translator = _Translator(is_checked, is_calm)
        routine = translator.routine(step, {step.__code__.co_varnames[0]: instance})
        if routine.results:
            raise OutsideSubset("a `step` that returns a value")
        for memory in routine.written - {FAULT}:
            field = block.fields.get(memory.name) if isinstance(memory, Member) else None
            if field is None or field.role not in ("output", "state", "scratch"):
                raise OutsideSubset(f"a write to `{memory.name}`, which is no output or state")
    except OutsideSubset as error:
        if step:
            error.place = error.place or (step.__code__.co_filename, step.__code__.co_firstlineno)
        raise
    return routine


_remembered = lru_cache(maxsize=4096)(_step)


class _Translator:
    def __init__(self, is_checked: bool, is_calm: bool) -> None:
        self.is_checked, self.is_calm = is_checked, is_calm
        self.routines: dict[Hashable, Routine] = {}
        self.open: list[FunctionType] = []

    def call(self, body: Draft, function: FunctionType, /, *given: Value, **named: Value) -> Value:
        try:
            bound = _signature(function).bind(*given, **named).arguments
        except TypeError as error:
            raise OutsideSubset(f"this call of `{function.__name__}`: {error}") from None
        if function is rarely:
            return self._rare(body, bound["condition"])
        arguments: Arguments = {FAULT: Address(FAULT, ZERO)}
        formals = {
            name: self._formal(
                name, bound[name] if name in bound else known(each.default, ""), arguments
            )
            for name, each in _signature(function).parameters.items()
        }
        routine = self.routine(function, formals)
        by_name = {formal.name: value for formal, value in arguments.items()}
        values = tuple(
            convert(by_name[each.name], each.kind)
            if isinstance(each, Variable)
            else by_name[each.name]
            for each in routine.parameters
        )
        if self.is_calm and routine.is_seldom:
            body.give_up_if(TRUE)
        results = _results(body, routine, values)
        if function in (missing, any_missing):
            return self._rare(body, results[0])
        return results if routine.returns_tuple else results[0] if results else None

    def _rare(self, body: Draft, condition: Value) -> Value:
        if not self.is_calm:
            return condition
        body.give_up_if(convert(scalar(condition), FLAG))
        return FALSE

    def _formal(self, name: str, value: Value, arguments: Arguments) -> Value:
        """What a value is within the function that it is given to. Adds to `arguments`."""
        if isinstance(value, Typed):
            is_natural = value.kind == WHOLE and bounds(value)[0] >= 0 and not self.is_checked
            variable = Variable(name, value.kind, (0, inf) if is_natural else UNBOUNDED)
            arguments[variable] = value
            return variable
        if isinstance(value, tuple):
            return tuple(self._formal(f"{name}__{i}", x, arguments) for i, x in enumerate(value))
        if not isinstance(value, ArrayView):
            return value
        memory = value.memory
        if memory is not None and memory != LEFT_OUT:
            arguments[ArrayParameter(name)] = Address(memory, value.offset)
            memory = ArrayParameter(name)
        shape = tuple(
            size if isinstance(size, Literal) else self._formal(f"{name}__{axis}", size, arguments)
            for axis, size in enumerate(value.shape)
        )
        return ArrayView(memory, ZERO, shape, value.strides)

    def routine(self, function: FunctionType, formals: dict[str, Value]) -> Routine:
        key = function, tuple(_key(value) for value in formals.values())
        if key not in self.routines:
            if function in self.open:
                raise OutsideSubset(f"`{function.__name__}`, which calls itself")
            self.open.append(function)
            self.routines[key] = self._read(function, definition(function), formals)
            self.open.pop()
        return self.routines[key]

    def _read(
        self, function: FunctionType, tree: ast.FunctionDef, formals: dict[str, Value]
    ) -> Routine:
        if tree.args.vararg or tree.args.kwarg:
            raise OutsideSubset(f"`*` among the parameters of `{tree.name}`")
        assumed: dict[str, Variable] = {}
        while True:
            reader, parameters = self._reader(function, tree, formals, assumed)
            if reader.block(tree.body):
                reader.returned.add(0)
            if not reader.has_widened:
                break
        if len(reader.returned) > 1:
            raise OutsideSubset(f"`{tree.name}`, which does not always return as many values")
        length = reader.returned.pop() if reader.returned else 0
        results = tuple(assumed[str(i)] for i in range(1 if length is None else length))
        body = tidied(reader.body.statements)
        for each in statements(body):
            if isinstance(each, Return) and not each.values:  # a check has failed
                each.values = tuple(convert(FALSE, result.kind) for result in results)
        used, written = touched(body)
        return Routine(
            tree.name,
            (function.__doc__ or "").strip().partition("\n")[0],
            tuple(
                each
                for each in (*parameters, FAULT)
                if (each.name if isinstance(each, Variable) else each) in used
            ),
            results,
            body,
            tuple(sorted((each for each in used if isinstance(each, Member)), key=repr)),
            frozenset(written),
            bool(length),
            hasattr(function, "is_seldom"),
        )

    def _reader(
        self,
        function: FunctionType,
        tree: ast.FunctionDef,
        formals: dict[str, Value],
        assumed: dict[str, Variable],
    ) -> tuple[StatementReader, list[Variable | ArrayParameter]]:
        def call(function: FunctionType, /, *given: Value, **named: Value) -> Value:
            return self.call(body, function, *given, **named)

        body = Draft(set(survey(tree)[0]), self.is_checked, call)
        reader = StatementReader(function, tree, body, assumed)
        parameters: list[Variable | ArrayParameter] = []
        for name, value in formals.items():
            if isinstance(value, Variable):
                value = reader.variable(name, value)
            reader.bind(name, value)
            parameters += _parameters_in(value)
        return reader, parameters


def _results(body: Draft, routine: Routine, arguments: tuple[Typed, ...]) -> tuple[Value, ...]:
    match routine.body:
        case []:
            return ()
        case [Return(values)] if all(isinstance(each, Literal) for each in values):
            return values
    if not routine.written and len(routine.results) == 1:
        return (Call(routine, arguments, routine.results[0].kind),)
    hint = f"{routine.name.lstrip('_')}_result"
    results = tuple(body.temporary(hint, each.kind, each.bounds) for each in routine.results)
    body.emit(Invoke(routine, arguments, results))
    if FAULT in routine.written:
        body.emit(Branch(compare("!=", Load(FAULT, ZERO), ZERO), [Return(())], [], True))
    return results


def _parameters_in(value: Value) -> Iterator[Variable | ArrayParameter]:
    if isinstance(value, ArrayView):
        value = value.memory, *value.shape
    if isinstance(value, Variable | ArrayParameter):
        yield value
    elif isinstance(value, tuple):
        for each in value:
            yield from _parameters_in(each)


def _key(value: Value) -> Hashable:
    if isinstance(value, tuple):
        return tuple(map(_key, value))
    if isinstance(value, ArrayView):
        return repr(value)
    return value if isinstance(value, Hashable) else id(value)


def _signature(function: FunctionType) -> inspect.Signature:
    return inspect.signature(function, follow_wrapped=False)
