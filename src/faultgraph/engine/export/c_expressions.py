"""Prints expressions of the typed form as C, with the brackets that C and its readers need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite

from faultgraph.engine.export.shared import SharedC
from faultgraph.engine.export.spelling import Identifiers
from faultgraph.engine.translate.arithmetic import FALSE, TRUE, ZERO, bounds
from faultgraph.engine.translate.form import (
    FLAG,
    NUMBER,
    WHOLE,
    Address,
    ArrayParameter,
    Call,
    Conditional,
    Literal,
    Load,
    Lookup,
    Member,
    Memory,
    Operation,
    Routine,
    Typed,
    Variable,
)

CHOICE, LOGIC, BITS, COMPARISON, SUM, PRODUCT, PREFIX, ATOM = range(8)
"""How tightly a piece of C binds."""
_LEVELS = {
    **dict.fromkeys(("&", "|", "^", "<<", ">>"), BITS),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), COMPARISON),
    **dict.fromkeys("+-", SUM),
    **dict.fromkeys("*/%", PRODUCT),
}
SMALL = 2**30


@dataclass(frozen=True)
class CField:
    owner: str
    """`self` for what the node keeps, and `in` for what it is given."""
    name: str
    is_array: bool
    is_whole: bool = False


class Fields(dict[str, CField]):
    def owners(self, routine: Routine) -> list[str]:
        used = {self[member.name].owner for member in routine.members}
        return [owner for owner in ("self", "in") if owner in used]


class CExpressions:
    def __init__(self, file: SharedC, fields: Fields, function: Callable[[Routine], str]) -> None:
        self.file = file
        self.fields = fields
        self.function = function
        self.locals = Identifiers(file.names.taken - {"i", "fault", "state", "branch", "inputs"})

    def type_of(self, value: Typed) -> str:
        return ("bool", "int64_t", self.file.real)[value.kind]

    def local(self, each: Variable | ArrayParameter) -> str:
        return self.locals.of((isinstance(each, Variable), each.name), each.name)

    def is_small(self, value: Typed) -> bool:
        return max(map(abs, bounds(value))) < SMALL

    def text(self, value: Typed, least: int = CHOICE) -> str:
        """In brackets, if it binds less tightly than `least`."""
        text, level = self._printed(value)
        return text if level >= least else f"({text})"

    def test(self, value: Typed, least: int = CHOICE) -> str:
        """The same where C only asks whether it is zero."""
        is_macro = isinstance(value, Operation) and value.operator in ("isnan", "isfinite")
        return self.text(value).removeprefix("(bool)") if is_macro else self.text(value, least)

    def call(
        self, routine: Routine, arguments: Sequence[Typed], results: Sequence[str] = ()
    ) -> str:
        given = [*self.fields.owners(routine), *map(self.text, arguments), *results]
        return f"{self.function(routine)}({', '.join(given)})"

    def _memory(self, memory: Memory) -> tuple[str, bool]:
        """Its name, and whether that is an array."""
        if isinstance(memory, Member):
            field = self.fields[memory.name]
            return f"{field.owner}->{field.name}", field.is_array
        if isinstance(memory, Lookup):
            return self.file.table(memory.name, memory.values), True
        return self.local(memory), True

    def _is_whole(self, value: Typed) -> bool:
        memory = value.memory if isinstance(value, Load) else None
        return isinstance(memory, Member) and self.fields[memory.name].is_whole

    def _printed(self, value: Typed) -> tuple[str, int]:
        match value:
            case Literal():
                text = self._literal(value)
                return text, PREFIX if text[0] == "-" else ATOM
            case Variable():
                return self.local(value), ATOM
            case Load(memory, index):
                name, is_array = self._memory(memory)
                if self._is_whole(value):
                    return f"({self.file.real}){name}", PREFIX
                return f"{name}[{self.text(index)}]" if is_array else name, ATOM
            case Address(memory, index):
                name, is_array = self._memory(memory)
                if not is_array:
                    return f"&{name}", PREFIX
                return (name, ATOM) if index == ZERO else (f"&{name}[{self.text(index)}]", PREFIX)
            case Call(routine, arguments):
                return self.call(routine, arguments), ATOM
            case Conditional():
                return self._conditional(value)
            case Operation():
                return self._operation(value)

    def _literal(self, value: Literal) -> str:
        if value.kind != NUMBER:
            return str(value.value).lower()
        number = self.file.precision.guard(value.value)
        if value.name.isupper() and isfinite(number) and number not in (0, 1):
            return self.file.constant(value.name, number)
        return self.file.precision.number(number)

    def _conditional(self, value: Conditional) -> tuple[str, int]:
        symbol, second = _logic(value)
        if not symbol:
            sides = self.test(value.condition, LOGIC), self.text(value.then, LOGIC)
            return "{} ? {} : {}".format(*sides, self.text(value.otherwise)), CHOICE
        texts = [
            self.test(side, LOGIC if _logic(side)[0] == symbol else COMPARISON)
            for side in (value.condition, second)
        ]
        return f" {symbol} ".join(texts), LOGIC

    def _operation(self, value: Operation) -> tuple[str, int]:
        name, first = value.operator, value.operands[0]
        if name in _LEVELS:
            return self._binary(value)
        if name == "convert" and self._is_whole(first) and isinstance(first, Load):
            return self._memory(first.memory)[0], ATOM
        if name == "convert":
            return f"({self.type_of(value)}){self.text(first, PREFIX)}", PREFIX
        if name in ("not", "negative"):
            return f"{'!' if name == 'not' else '-'}{self.test(first, ATOM)}", PREFIX
        if name == "before":
            addresses = (f"(uintptr_t){self.text(each, PREFIX)}" for each in value.operands)
            return " < ".join(addresses), COMPARISON
        if name in ("min", "max"):
            helper = ("least" if name == "min" else "most") + "_whole" * (value.kind == WHOLE)
            name = self.file.helper(helper)
        elif value.kind == FLAG:  # these macros give any number for true
            return f"(bool){name}({self.text(first)})", PREFIX
        else:
            name = {"abs": "fabs", "two_to": "exp2"}.get(name, name) + self.file.precision.suffix
        return f"{name}({', '.join(map(self.text, value.operands))})", ATOM

    def _binary(self, value: Operation) -> tuple[str, int]:
        symbol, (left, right), level = value.operator, value.operands, _LEVELS[value.operator]
        # Only sums and products chain, and only to the left, since floats do not associate.
        least = PREFIX if level == BITS else level + 1
        first = self.text(left, level if level >= SUM else least)
        is_short = self.is_small(left) and (self.is_small(right) or symbol == "<<")
        if value.kind == WHOLE and is_short and not self.is_small(value):  # C might use 32 bits
            first = f"(int64_t){self.text(left, PREFIX)}"
        return f"{first} {symbol} {self.text(right, least)}", level


def _logic(value: Typed) -> tuple[str, Typed]:
    """`&&` or `||` and the second operand, if that is what a value is."""
    if isinstance(value, Conditional) and value.otherwise == FALSE:
        return "&&", value.then
    if isinstance(value, Conditional) and value.then == TRUE:
        return "||", value.otherwise
    return "", value
