"""Prints routines of the typed form as LLVM's text."""

from collections.abc import Sequence

from faultgraph.engine.native.ir import TYPES, IrModule, number
from faultgraph.engine.native.rows import RowPrinter
from faultgraph.engine.native.sizes import is_light, is_long
from faultgraph.engine.translate.arithmetic import ZERO, bounds
from faultgraph.engine.translate.form import (
    FAULT,
    FLAG,
    NUMBER,
    WHOLE,
    Address,
    ArrayParameter,
    Assign,
    Branch,
    Call,
    Conditional,
    Count,
    Invoke,
    Jump,
    Literal,
    Load,
    Lookup,
    Member,
    Memory,
    Operation,
    Repeat,
    Return,
    Routine,
    Scalar,
    Statement,
    Typed,
    Variable,
    Write,
)

_OF_NUMBERS = {
    "+": "fadd",
    "-": "fsub",
    "*": "fmul",
    "/": "fdiv",
    "==": "fcmp oeq",
    "!=": "fcmp une",
    "<": "fcmp olt",
    "<=": "fcmp ole",
    ">": "fcmp ogt",
    ">=": "fcmp oge",
}
_OF_WHOLES = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "sdiv",
    "%": "srem",
    "<<": "shl",
    ">>": "ashr",
    "&": "and",
    "|": "or",
    "^": "xor",
    "==": "icmp eq",
    "!=": "icmp ne",
    "<": "icmp slt",
    "<=": "icmp sle",
    ">": "icmp sgt",
    ">=": "icmp sge",
}


def symbol_of(module: IrModule, routine: Routine, is_inlined: bool, is_apart: bool = True) -> str:
    """It takes a pointer for each of the routine's members, and then its parameters."""

    def write() -> str:
        printer = RoutinePrinter(module)
        printer.is_apart = is_apart
        return printer.text(routine, is_inlined)

    return module.define((routine, is_apart), routine.name, write)


class RoutinePrinter(RowPrinter):
    def __init__(self, module: IrModule) -> None:
        super().__init__(module)
        self.cells: set[str] = set()
        self.counters: dict[str, str] = {}
        """Variables that never change where they are read, and so need no cell."""
        self.loops: list[dict[str, str]] = []
        self.is_apart = False
        """Whether the arrays that it is given overlap neither each other nor its members."""

    def text(self, routine: Routine, is_inlined: bool) -> str:
        attributes = "alwaysinline" if is_inlined else "noinline"
        attributes += " cold minsize optsize" * routine.is_seldom
        # A field that is written shares no cell with another, but may with an array that is given.
        arrays = [each for each in routine.parameters if not isinstance(each, Variable)]
        unshared = not is_inlined and arrays in ([], [FAULT])
        self.routine, self.returned = routine, self.result_type(routine)
        formals = [f"ptr {'noalias ' * unshared}{self.pointer(each)}" for each in routine.members]
        formals += self.formals(routine)
        self.body(routine)
        return self.finished(
            f"internal {self.returned} @NAME({', '.join(formals)}) nounwind {attributes}"
        )

    def result_type(self, routine: Routine) -> str:
        kinds = [self.type(TYPES[each.kind]) for each in routine.results]
        return f"{{{', '.join(kinds)}}}" if len(kinds) > 1 else kinds[0] if kinds else "void"

    def formals(self, routine: Routine) -> list[str]:
        return [self.formal(each) for each in routine.parameters]

    def formal(self, parameter: Variable | ArrayParameter) -> str:
        if isinstance(parameter, ArrayParameter):
            return f"{self.type('ptr')} {self.pointer(parameter)}"
        name, kind = f'%"given.{parameter.name}"', TYPES[parameter.kind]
        self.store(name, self.cell(parameter), kind)
        return f"{self.type(kind)} {name}"

    def body(self, routine: Routine) -> None:
        self.block(routine.body)
        self.end("unreachable" if routine.results else "ret void")

    def cell(self, variable: Variable) -> str:
        name, kind = f'%"local.{variable.name}"', self.type(TYPES[variable.kind])
        if name not in self.cells:
            self.cells.add(name)
            self.entry += f"{name} = alloca {kind}", f"store {kind} zeroinitializer, ptr {name}"
        return name

    def pointer(self, memory: Memory) -> str:
        if isinstance(memory, Lookup):
            return self.module.lookup(memory)
        return f'%"{"self" if isinstance(memory, Member) else "array"}.{memory.name}"'

    def block(self, body: Sequence[Statement]) -> None:
        for each in body:
            if self.is_open:
                self.statement(each)

    def statement(self, statement: Statement) -> None:
        match statement:
            case Assign(variable, value):
                self.assign(statement, variable, self.value(value))
            case Write(memory, index, value):
                self.store(self.value(value), self.value(Address(memory, index)))
            case Invoke():
                self.invoke(statement)
            case Branch():
                self.branch(statement)
            case Count():
                if not (self.is_apart and self.in_row(statement)):
                    self.count(statement)
            case Repeat():
                self.repeat(statement)
            case Jump(word):
                self.end(f"br label %{self.loops[-1][word]}")
            case Return(values):
                self.leave([(each.kind, self.value(each)) for each in values])

    def assign(self, statement: Statement, variable: Variable, value: str) -> None:
        self.store(value, self.cell(variable), TYPES[variable.kind])

    def invoke(self, call: Invoke) -> None:
        result = self.call(call.routine, call.arguments)
        for place, variable in enumerate(call.results):
            value = result
            if len(call.results) > 1:
                value = self.let(f"extractvalue {self.result_type(call.routine)} {result}, {place}")
            self.assign(call, variable, value)

    def leave(self, values: Sequence[tuple[Scalar, str]]) -> None:
        result = values[0][1] if len(values) == 1 else "poison" if values else ""
        for place, (kind, value) in enumerate(values if len(values) > 1 else ()):
            part = f"{self.type(TYPES[kind])} {value}"
            result = self.let(f"insertvalue {self.returned} {result}, {part}, {place}")
        self.end(f"ret {self.returned} {result}")

    def branch(self, branch: Branch) -> None:
        then, otherwise, after = map(self.fresh, ("then", "else", "after"))
        target = otherwise if branch.otherwise else after
        condition, odds = self.value(branch.condition), ", !prof !0" * branch.gives_up
        self.end(f"br i1 {condition}, label %{then}, label %{target}{odds}")
        self.begin(then)
        self.block(branch.then)
        if branch.otherwise:
            self.end(f"br label %{after}")
            self.begin(otherwise)
            self.block(branch.otherwise)
        self.begin(after)

    def count(self, loop: Count) -> None:
        body, again, after, counter = map(self.fresh, ("body", "again", "after", "%count"))
        start, stop, stride = map(self.value, (loop.start, loop.stop, loop.stride))
        test, before = "icmp slt" if loop.is_rising else "icmp sgt", self.label
        self.end(f"br i1 {self.let(f'{test} i64 {start}, {stop}')}, label %{body}, label %{after}")
        self.begin(body)
        self.lines.append(f"{counter} = phi i64 [{start}, %{before}], [{counter}.next, %{again}]")
        self.counters[loop.counter.name] = counter
        self.loop_body(loop.body, again, after)
        self.begin(again)
        self.lines.append(f"{counter}.next = add nsw i64 {counter}, {stride}")
        goes_on = self.let(f"{test} i64 {counter}.next, {stop}")
        advice = f", !llvm.loop !{3 if is_long(loop, self.module.cells) else 2}"
        self.end(f"br i1 {goes_on}, label %{body}, label %{after}{advice}")
        self.begin(after)

    def repeat(self, loop: Repeat) -> None:
        again, body, after = map(self.fresh, ("again", "body", "after"))
        self.begin(again)
        self.end(f"br i1 {self.value(loop.condition)}, label %{body}, label %{after}")
        self.begin(body)
        self.loop_body(loop.body, again, after)
        self.end(f"br label %{again}")
        self.begin(after)

    def loop_body(self, body: Sequence[Statement], again: str, after: str) -> None:
        self.loops.append({"continue": again, "break": after})
        self.block(body)
        self.loops.pop()

    def typed(self, value: Typed) -> str:
        kind = "ptr" if isinstance(value, Address) else TYPES[value.kind]
        return f"{self.type(kind)} {self.value(value)}"

    def value(self, value: Typed) -> str:
        match value:
            case Literal():
                return number(value.value) if value.kind == NUMBER else str(value.value).lower()
            case Variable():
                return self.counters.get(value.name) or self.load(
                    self.cell(value), TYPES[value.kind]
                )
            case Load():
                return self.load(self.offset(self.pointer(value.memory), self.value(value.index)))
            case Operation():
                return self.operate(value, [self.value(each) for each in value.operands])
            case Address():
                return self.offset(self.pointer(value.memory), self.value(value.index))
            case Conditional():
                return self.conditional(value)
            case Call():
                return self.call(value.routine, value.arguments)

    def call(self, routine: Routine, arguments: Sequence[Typed]) -> str:
        given = [*(Address(member, ZERO) for member in routine.members), *arguments]
        text = ", ".join(map(self.typed, given))
        arrays = [each.memory for each in given if isinstance(each, Address)]
        is_apart = self.is_apart and len(set(arrays)) == len(arrays)
        symbol = symbol_of(self.module, routine, is_light(routine), is_apart)
        return self.called(routine, symbol, text)

    def called(self, routine: Routine, symbol: str, arguments: str) -> str:
        call = f"call {self.result_type(routine)} {symbol}({arguments})"
        if routine.results:
            return self.let(call)
        self.lines.append(call)
        return ""

    def conditional(self, value: Conditional) -> str:
        condition, sides = self.value(value.condition), (value.then, value.otherwise)
        if all(isinstance(side, Literal | Variable) for side in sides):
            return self.select(
                condition, self.value(sides[0]), self.value(sides[1]), TYPES[value.kind]
            )
        then, otherwise, after = map(self.fresh, ("then", "else", "after"))
        self.end(f"br i1 {condition}, label %{then}, label %{otherwise}")
        sources = []
        for label, side in zip((then, otherwise), sides, strict=True):
            self.begin(label)
            sources.append(f"[{self.value(side)}, %{self.label}]")
            self.end(f"br label %{after}")
        self.begin(after)
        return self.let(f"phi {TYPES[value.kind]} {', '.join(sources)}")

    def operate(self, value: Operation, operands: list[str]) -> str:
        name, source = value.operator, value.operands[0].kind
        first, kind, both = operands[0], self.type(TYPES[source]), ", ".join(operands)
        table = _OF_NUMBERS if source == NUMBER else _OF_WHOLES
        if name in table:
            is_small = source == WHOLE and max(map(abs, bounds(value))) < 2**62
            flags = " nsw" * (is_small and name in ("+", "-", "*"))
            return self.let(f"{table[name]}{flags} {kind} {both}")
        match name:
            case "min" | "max":
                second = operands[1]
                wins = self.let(f"{table['<' if name == 'min' else '>']} {kind} {second}, {first}")
                return self.select(wins, second, first, TYPES[source])
            case "convert":
                return self.converted(first, source, value.kind)
            case "negative":
                how = f"fneg {kind}" if source == NUMBER else f"sub {kind} zeroinitializer,"
                return self.let(f"{how} {first}")
            case "not":
                return self.negated(first)
            case "isnan":
                return self.let(f"fcmp uno {kind} {first}, zeroinitializer")
            case "isfinite":
                return self.is_finite(first)
            case "logb":
                return self.exponent_of(first)
            case "two_to":
                return self.two_to(first)
            case "before":
                return self.let(f"icmp ult {self.type('ptr')} {both}")
        return self.libm("fabs" if name == "abs" else name, *operands)

    def converted(self, value: str, source: Scalar, target: Scalar) -> str:
        given, wanted = self.type(TYPES[source]), self.type(TYPES[target])
        if source == NUMBER:  # NaN gives some number, and not undefined behaviour
            return self.let(f"freeze {wanted} {self.let(f'fptosi {given} {value} to {wanted}')}")
        how = "zext" if target == WHOLE else "uitofp" if source == FLAG else "sitofp"
        return self.let(f"{how} {given} {value} to {wanted}")
