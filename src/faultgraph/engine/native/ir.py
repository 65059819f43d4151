"""Builds LLVM's text: a module, and the instructions of its functions."""

import struct
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from faultgraph.engine.translate.form import FLAG, NUMBER, WHOLE, Lookup

TYPES = {FLAG: "i1", WHOLE: "i64", NUMBER: "double"}
INSTRUCTIONS = ("sqrt", "fabs", "floor", "ceil", "trunc", "rint", "copysign")
"""What the processor does exactly. The rest is left to libm."""
_NO_MOVES = '"no-builtin-memcpy" "no-builtin-memmove"'
"""Or a delay line's loop becomes one move, which keeps it in memory and stalls its next reader."""
_BIASED = 2.0**52 + 1023
"""Added to an exponent, this leaves it in the lowest bits as a double stores it."""


def number(value: float) -> str:
    return f"0x{struct.pack('>d', value).hex()}"


class IrFunction:
    """The text of one function. A name from Python is always quoted, behind a prefix of ours."""

    def __init__(self, module: "IrModule") -> None:
        self.module = module
        self.entry: list[str] = []
        self.lines: list[str] = []
        self.label = "entry"
        self.is_open = True
        self.width = 1
        """How many lanes the values have that are now being printed."""
        self._count = 0

    def type(self, kind: str = "double") -> str:
        return kind if self.width == 1 else f"<{self.width} x {kind}>"

    def constant(self, value: str, kind: str = "double") -> str:
        return value if self.width == 1 else f"splat ({kind} {value})"

    @contextmanager
    def as_vector(self, length: int) -> Iterator[None]:
        """Print the arithmetic of so many elements of one stream at once."""
        self.width = length
        yield
        self.width = 1

    def finished(self, header: str) -> str:
        return "\n".join([f"define {header} {_NO_MOVES} {{\nentry:", *self.entry, *self.lines, "}"])

    def fresh(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def let(self, instruction: str) -> str:
        name = self.fresh("%t")
        self.lines.append(f"{name} = {instruction}")
        return name

    def end(self, instruction: str) -> None:
        if self.is_open:
            self.lines.append(instruction)
        self.is_open = False

    def begin(self, label: str) -> None:
        """Start a block, to which the present one leads if it is still open."""
        self.end(f"br label %{label}")
        self.lines.append(f"{label}:")
        self.label, self.is_open = label, True

    @contextmanager
    def when(self, condition: str, is_rare: bool = False) -> Iterator[None]:
        then, after = self.fresh("then"), self.fresh("after")
        self.end(f"br i1 {condition}, label %{then}, label %{after}{', !prof !0' * is_rare}")
        self.begin(then)
        yield
        self.begin(after)

    @contextmanager
    def counting(self, size: int | str, is_rolled: bool = False) -> Iterator[str]:
        """A loop over the indices below a size, which is not 0."""
        before, body, again, after, index = (
            self.label,
            *map(self.fresh, ("body", "again", "after", "%index")),
        )
        self.begin(body)
        self.lines.append(f"{index} = phi i64 [0, %{before}], [{index}.next, %{again}]")
        yield index
        self.begin(again)
        self.lines.append(f"{index}.next = add nsw i64 {index}, 1")
        goes_on = self.let(f"icmp slt i64 {index}.next, {size}")
        self.end(f"br i1 {goes_on}, label %{body}, label %{after}{', !llvm.loop !3' * is_rolled}")
        self.begin(after)

    def offset(self, pointer: str, index: str | int, kind: str = "double") -> str:
        if index in (0, "0"):
            return pointer
        return self.let(f"getelementptr inbounds {kind}, ptr {pointer}, i64 {index}")

    def load(self, pointer: str, kind: str = "double") -> str:
        return self.let(f"load {self.type(kind)}, ptr {pointer}")

    def store(self, value: str, pointer: str, kind: str = "double") -> None:
        self.lines.append(f"store {self.type(kind)} {value}, ptr {pointer}")

    def whole_at(self, table: str, index: str | int) -> str:
        """In a table from `IrModule.wholes`."""
        whole = self.let(f"load i32, ptr {self.offset(table, index, 'i32')}")
        return self.let(f"sext i32 {whole} to i64")

    def libm(self, name: str, *operands: str) -> str:
        kind, suffix = self.type(), "f64" if self.width == 1 else f"v{self.width}f64"
        symbol = f"llvm.{name}.{suffix}" if name in INSTRUCTIONS else name
        kinds = ", ".join([kind] * len(operands))
        self.module.declare(f"{kind} @{symbol}({kinds}) nounwind willreturn memory(none)")
        return self.let(f"call {kind} @{symbol}({', '.join(f'{kind} {x}' for x in operands)})")

    def is_finite(self, value: str) -> str:
        # Given an infinity to compare with, LLVM would look at the bits, which is slower.
        largest = self.constant(number(sys.float_info.max))
        return self.let(f"fcmp ole {self.type()} {self.libm('fabs', value)}, {largest}")

    def is_infinite(self, value: str) -> str:
        infinity = self.constant(number(float("inf")))
        return self.let(f"fcmp oeq {self.type()} {self.libm('fabs', value)}, {infinity}")

    def exponent_of(self, value: str) -> str:
        numbers, wholes = self.type(), self.type("i64")
        bits = self.let(f"bitcast {numbers} {value} to {wholes}")
        bits = self.let(f"lshr {wholes} {bits}, {self.constant('52', 'i64')}")
        bits = self.let(f"or {wholes} {bits}, {self.constant(str((1023 + 52) << 52), 'i64')}")
        shifted = self.let(f"bitcast {wholes} {bits} to {numbers}")
        return self.let(f"fsub {numbers} {shifted}, {self.constant(number(_BIASED))}")

    def two_to(self, exponent: str) -> str:
        numbers, wholes = self.type(), self.type("i64")
        shifted = self.let(f"fadd {numbers} {exponent}, {self.constant(number(_BIASED))}")
        bits = self.let(f"bitcast {numbers} {shifted} to {wholes}")
        bits = self.let(f"shl {wholes} {bits}, {self.constant('52', 'i64')}")
        return self.let(f"bitcast {wholes} {bits} to {numbers}")

    def fenced(self, value: str) -> str:
        """Or LLVM would store a choice under a mask, at which some processors are very slow."""
        fence = f"{self.type()} @llvm.arithmetic.fence.v{self.width}f64"
        self.module.declare(f"{fence}({self.type()})")
        return self.let(f"call {fence}({self.type()} {value})")

    def splat(self, value: str, kind: str) -> str:
        if not value.startswith("%"):
            return self.constant(value, kind)
        vector = self.type(kind)
        first = self.let(f"insertelement {vector} poison, {kind} {value}, i64 0")
        order = f"{self.type('i32')} zeroinitializer"
        return self.let(f"shufflevector {vector} {first}, {vector} poison, {order}")

    def negated(self, flag: str) -> str:
        return self.let(f"xor {self.type('i1')} {flag}, {self.constant('true', 'i1')}")

    def select(self, flag: str, then: str, otherwise: str, kind: str = "double") -> str:
        kind = self.type(kind)
        return self.let(f"select {self.type('i1')} {flag}, {kind} {then}, {kind} {otherwise}")


class IrModule:
    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.parts = [
            '!0 = !{!"branch_weights", i32 1, i32 1000}',
            '!2 = distinct !{!2, !{!"llvm.loop.unroll.runtime.disable"}}',
            '!3 = distinct !{!3, !{!"llvm.loop.unroll.disable"}}',
        ]
        self._declared: set[str] = set()
        self._symbols: dict[Hashable, str] = {}

    def __str__(self) -> str:
        return "\n".join(self.parts)

    def declare(self, declaration: str) -> None:
        if declaration not in self._declared:
            self._declared.add(declaration)
            self.parts.append(f"declare {declaration}")

    def lookup(self, table: Lookup) -> str:
        if table not in self._symbols:
            self._symbols[table] = symbol = f"@table.{len(self._symbols)}"
            values = ", ".join(f"double {number(value)}" for value in table.values)
            self.parts.append(
                f"{symbol} = private constant [{len(table.values)} x double] [{values}], align 64"
            )
        return self._symbols[table]

    def wholes(self, values: ArrayLike) -> str:
        """A flat table, with 32 bits to each."""
        table = np.asarray(values, np.int32)
        if (key := table.tobytes()) not in self._symbols:
            self._symbols[key] = symbol = f"@table.{len(self._symbols)}"
            text = ", ".join(f"i32 {value}" for value in table.ravel().tolist())
            self.parts.append(f"{symbol} = private constant [{table.size} x i32] [{text}]")
        return self._symbols[key]

    def define(self, key: Hashable, name: str, write: Callable[[], str]) -> str:
        """The symbol of a function whose text calls it @NAME. Those with one text share one."""
        if key not in self._symbols:
            text = write()
            if text not in self._symbols:
                self._symbols[text] = f'@"{name}.{len(self._symbols)}"'
                self.parts.append(text.replace("@NAME", self._symbols[text], 1))
            self._symbols[key] = self._symbols[text]
        return self._symbols[key]
