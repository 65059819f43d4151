"""The lines of a generated function. They hold sizes and names of our own, and no user's text."""

import hashlib
import itertools
import linecache
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from faultgraph.core.block import Labels, Shape
from faultgraph.graph import limits
from faultgraph.graph.mistakes import Mistake, describe


class Form(NamedTuple):
    """The shape of a signal, and the labels of its last axis."""

    shape: Shape
    labels: Labels = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Held(NamedTuple):
    """A value that the lines so far have worked out."""

    form: Form
    name: str
    """The variable or the flat array that holds it."""
    is_array: bool = True
    pending: tuple[str, ...] = ()
    """If there are such lines, they set the variable to element `i`, in a loop yet to come."""

    def at(self, index: str) -> str:
        """Source for the element at a flat index, which is source too. A scalar is everywhere."""
        return f"{self.name}[{index if self.form.shape else 0}]" if self.is_array else self.name

    def shaped(self, shape: Shape, labels: Labels = ()) -> "Held":
        return self._replace(form=Form(shape, labels))


class Listing:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.scratch: dict[str, int] = {}
        self.variables = (f"value_{number}" for number in itertools.count())

    def loop(self, size: int, statement: Callable[[str], str]) -> None:
        line = statement("0") if size == 1 else f"for i in range({size}): {statement('i')}"
        self.lines.append(line)

    def array(self, form: Form) -> Held:
        if form.size * 8 > limits.STATE_BYTES:
            raise Mistake(f"the result, {describe(form.shape)}, is beyond the 1 GB limit.")
        name = f"part_{len(self.scratch)}"
        self.scratch[name] = form.size
        return Held(form, f"self.{name}")

    def keep(self, form: Form, element: Callable[[str], str]) -> Held:
        """Work a value out once, into a variable or a work array."""
        if not form.shape:
            variable = next(self.variables)
            self.lines.append(f"{variable} = {element('0')}")
            return Held(form, variable, is_array=False)
        kept = self.array(form)
        self.loop(form.size, lambda i: f"{kept.at(i)} = {element(i)}")
        return kept

    def each(self, form: Form, template: str, values: Sequence[Held]) -> Held:
        """Element by element. A run of such steps shares one loop, and needs no work array."""
        if form.size == 1:
            return self.keep(form, lambda i: template.format(*(each.at(i) for each in values)))
        variable = next(self.variables)
        line = f"{variable} = {template.format(*(each.at('i') for each in values))}"
        return Held(form, variable, False, (*(x for each in values for x in each.pending), line))

    def settled(self, value: Held) -> Held:
        """The same value, such that any element can be read."""
        if not value.pending:
            return value
        kept = self.array(value.form)
        self.place(kept, 0, value.form.size, value)
        return kept

    def place(self, whole: Held, start: int, size: int, part: Held) -> None:
        def statement(i: str) -> str:
            target = whole.at(f"{start} + {i}" if start else i)
            return "; ".join([*part.pending, f"{target} = {part.at(i)}"])

        self.loop(size, statement)


def function_text(header: str, lines: list[str]) -> str:
    return f"def {header}:\n" + "".join(f"    {line}\n" for line in lines or ["pass"])


def define(source: str, names: Mapping[str, Any]) -> dict[str, Any]:
    """The namespace after some generated definitions. `inspect` and `pdb` find their source."""
    file = f"<expression {hashlib.sha256(source.encode()).hexdigest()[:16]}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    namespace = dict(names, __name__=__name__)
    exec(compile(source, file, "exec"), namespace)
    return namespace
