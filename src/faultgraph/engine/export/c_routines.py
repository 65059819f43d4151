"""Prints routines of the typed form as C functions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from faultgraph.engine.export.c_expressions import CExpressions, Fields
from faultgraph.engine.export.shared import SharedC
from faultgraph.engine.export.spelling import indented
from faultgraph.engine.translate.arithmetic import ONE, TRUE, literal, negate
from faultgraph.engine.translate.form import (
    Assign,
    Branch,
    Count,
    Invoke,
    Jump,
    Load,
    Operation,
    Repeat,
    Return,
    Routine,
    Statement,
    Typed,
    Variable,
    Write,
    bodies,
    inputs,
    parts,
    statements,
)


@dataclass
class CBlock:
    """The C of the nodes that share their routines."""

    file: SharedC
    name: str
    fields: Fields
    state_type: str
    input_type: str
    _names: dict[Routine, str] = field(default_factory=dict)

    def function(self, routine: Routine, doc: str = "") -> str:
        """Its name, once it has been printed."""
        if routine not in self._names:
            # What it refers to is named first, so that none of its locals can hide that.
            _CFunction(self, routine).lines()
            printer = _CFunction(self, routine)
            wish = f"{self.name}_{routine.name}" if routine.members else routine.name
            self._names[routine] = self.file.function(
                wish, doc or routine.doc, printer.result_type(), printer.lines()
            )
        return self._names[routine]


class _CFunction(CExpressions):
    def __init__(self, block: CBlock, routine: Routine) -> None:
        super().__init__(block.file, block.fields, block.function)
        self.block = block
        self.routine = routine
        self.read = {
            part.name
            for each in statements(routine.body)
            for part in parts(inputs(each))
            if isinstance(part, Variable)
        }
        self.declared_at: Mapping[str, Statement | None] = {}

    def result_type(self) -> str:
        results = self.routine.results
        return self.type_of(results[0]) if len(results) == 1 else "void"

    def result(self, number: int) -> str:
        return self.locals.of(number, f"result_{number}")

    def lines(self) -> list[str]:
        routine, real, block = self.routine, self.file.real, self.block
        types = {"self": f"{block.state_type} *self", "in": f"const {block.input_type} *in"}
        formals = [types[owner] for owner in self.fields.owners(routine)]
        for each in routine.parameters:
            if isinstance(each, Variable):
                formals.append(f"{self.type_of(each)} {self.local(each)}")
            else:
                formals.append(
                    f"{'const ' * (each not in routine.written)}{real} *{self.local(each)}"
                )
        if len(routine.results) > 1:
            results = enumerate(routine.results)
            formals += [f"{self.type_of(each)} *{self.result(i)}" for i, each in results]
        counters = [each.counter for each in statements(routine.body) if isinstance(each, Count)]
        given = {each.name for each in (*routine.parameters, *counters)}
        variables = {
            each.name: each
            for statement in statements(routine.body)
            for each in self.mentioned(statement)
            if each.name not in given
        }
        self.declared_at = self.first_assignments(routine.body, set(variables))
        early = [
            f"{self.type_of(each)} {self.local(each)} = 0;"
            for name, each in variables.items()
            if name not in self.declared_at
        ]
        body = indented([*early, *self.statements(routine.body)])
        return [f"({', '.join(formals) or 'void'})", "{", *body, "}"]

    def targets(self, statement: Statement) -> tuple[Variable, ...]:
        if isinstance(statement, Invoke):
            is_ignored = len(statement.results) == 1 and statement.results[0].name not in self.read
            return () if is_ignored else statement.results
        return (statement.variable,) if isinstance(statement, Assign) else ()

    def mentioned(self, statement: Statement) -> list[Variable]:
        read = [part for part in parts(inputs(statement)) if isinstance(part, Variable)]
        return [*self.targets(statement), *read]

    def first_assignments(self, body: Sequence[Statement], names: set[str]) -> dict[str, Statement]:
        """For those of the variables that can be, the statement that declares them."""

        def used(block: Sequence[Statement]) -> set[str]:
            return {each.name for inner in statements(block) for each in self.mentioned(inner)}

        found: dict[str, Statement] = {}
        uses = [used([each]) & names for each in body]
        for number, statement in enumerate(body):
            fresh = uses[number].difference(*uses[:number])
            read = {each.name for each in parts(inputs(statement)) if isinstance(each, Variable)}
            found |= {x.name: statement for x in self.targets(statement) if x.name in fresh - read}
            own = fresh.difference(read, *uses[number + 1 :])
            for inner in bodies(statement):
                others = [used(other) for other in bodies(statement) if other is not inner]
                found |= self.first_assignments(inner, own.difference(*others))
        return found

    def statements(self, body: Sequence[Statement]) -> list[str]:
        return [line for each in body for line in self.statement(each)]

    def braced(self, head: str, body: Sequence[Statement]) -> list[str]:
        return [f"{head} {{", *indented(self.statements(body)), "}"]

    def statement(self, each: Statement) -> list[str]:
        match each:
            case Assign(variable, value):
                return [self.assignment(self.target(variable, each), variable, value)]
            case Write(memory, index, value):
                return [self.assignment(self.text(Load(memory, index)), Load(memory, index), value)]
            case Invoke():
                return self.invoke(each)
            case Branch(condition, [], otherwise):
                return self.braced(f"if ({self.text(negate(condition))})", otherwise)
            case Branch(condition, then, otherwise):
                lines = self.braced(f"if ({self.test(condition)})", then)
                if len(otherwise) == 1 and isinstance(otherwise[0], Branch):
                    first, *rest = self.statement(otherwise[0])
                    return [*lines[:-1], f"}} else {first}", *rest]
                return [*lines[:-1], *self.braced("} else", otherwise)] if otherwise else lines
            case Count():
                return self.braced(self.count(each), each.body)
            case Repeat(condition, body):
                head = "for (;;)" if condition == TRUE else f"while ({self.text(condition)})"
                return self.braced(head, body)
            case Jump(word):
                return [f"{word};"]
            case Return([value]):
                return [f"return {self.text(value)};"]
            case Return(values):
                results = [f"*{self.result(i)} = {self.text(x)};" for i, x in enumerate(values)]
                return results if each is self.routine.body[-1] else [*results, "return;"]

    def target(self, variable: Variable, statement: Statement) -> str:
        is_new = self.declared_at.get(variable.name) is statement
        return f"{self.type_of(variable)} " * is_new + self.local(variable)

    def assignment(self, text: str, target: Typed, value: Typed) -> str:
        is_update = isinstance(value, Operation) and value.operator in (
            "+",
            "-",
            "*",
            "/",
            "|",
            "&",
        )
        if is_update and isinstance(value, Operation) and value.operands[0] == target:
            return f"{text} {value.operator}= {self.text(value.operands[1])};"
        return f"{text} = {self.text(value)};"

    def invoke(self, call: Invoke) -> list[str]:
        results = self.targets(call)
        if len(results) == 1:
            return [f"{self.target(results[0], call)} = {self.call(call.routine, call.arguments)};"]
        new = [
            f"{self.target(x, call)} = 0;" for x in results if self.declared_at.get(x.name) is call
        ]
        pointers = [f"&{self.local(each)}" for each in results]
        return [*new, f"{self.call(call.routine, call.arguments, pointers)};"]

    def count(self, loop: Count) -> str:
        name = self.local(loop.counter)
        move = f"{name} += {self.text(loop.stride)}"
        if loop.stride in (ONE, literal(-1)):
            move = name + ("++" if loop.is_rising else "--")
        is_small = all(self.is_small(each) for each in (loop.start, loop.stop, loop.stride))
        kind = "int32_t" if is_small else "int64_t"
        test = Operation("<" if loop.is_rising else ">", (loop.counter, loop.stop), TRUE.kind)
        return f"for ({kind} {name} = {self.text(loop.start)}; {self.text(test)}; {move})"
