"""A flat graph's loop: its text, its machine code, and a machine's calls of it."""

import ctypes
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from faultgraph.core.block import Array, holds
from faultgraph.core.errors import BlockError
from faultgraph.engine.channels import Channels, address_of
from faultgraph.engine.fits import Notice, due_slot
from faultgraph.engine.interpreter import Interpreter
from faultgraph.engine.native import cache, machine_code
from faultgraph.engine.native.calm import CalmPrinter
from faultgraph.engine.native.drive import STRETCH, with_drive
from faultgraph.engine.native.foreign import foreign_step, ingredients
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.loop import LoopPrinter
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.form import FAULT, Routine
from faultgraph.engine.translate.routines import instance_of, translate
from faultgraph.graph.flat import FIRED, SAMPLE, FlatGraph, Node, Offsets

_DRIVE = ctypes.PYFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
LONG_WORK = 500_000
"""Rows. From then on a graph gets its calm loop, whose first compile takes as long as its own."""


class DriveTable(ctypes.Structure):
    """The addresses and counts that the loop's `drive` reads."""

    _fields_ = [
        (name, ctypes.c_int64)
        for name in (
            *("buffer", "channels", "foreign", "probes", "probe_count", "probed"),
            *("watched", "watched_count", "events", "most", "calm"),
        )
    ]


class Code:
    """A loop's text, and its function `drive` once it is linked."""

    def __init__(self, text: str, symbol: str = "drive") -> None:
        self.text, self.symbol = text, symbol
        self.name = cache.name_for(machine_code.recipe() + text)
        self.drive: Callable[[int, int, int], int] | None = None
        self.calm = 0
        """The address of its calm loop, if it has one."""

    @cached_property
    def cached(self) -> bytes | None:
        return cache.read(self.name)

    def link(self) -> None:
        self.drive = _DRIVE(self.address_of(self.symbol))

    def add_calm(self, text: str | None) -> None:
        if text:
            self._calm = Code(text)
            self.calm = self._calm.address_of("calm")

    def address_of(self, symbol: str) -> int:
        code = self.cached
        if code is None:
            cache.write(self.name, code := machine_code.compiled(self.text))
        address, self._owner = machine_code.loaded(code, symbol)
        self.text = ""
        return address


class Program(Code):
    """It serves every graph of the same structure. Making one translates; `link` compiles."""

    def __init__(self, flat: FlatGraph) -> None:
        instances = [instance_of(node) for node in flat.nodes]
        routines: dict[Hashable, Routine | None] = {}
        for instance in dict.fromkeys(instances):
            try:
                routines[instance] = translate(instance)
            except OutsideSubset:
                routines[instance] = None
        self.steps = steps = [routines[instance] for instance in instances]
        self.can_fail = any(step is None or FAULT in step.written for step in steps)
        self.can_stop = self.can_fail or any(map(due_slot, flat.nodes))
        self.foreign = [
            (instance, np.array([_offset(node, name) for name in node.block.fields], np.intp))
            for node, instance, step in zip(flat.nodes, instances, steps, strict=True)
            if step is None
        ]
        """The steps that numba compiles, and where their fields lie."""
        self.rows = 0
        """How many it has been given in calls long enough for a calm loop."""
        super().__init__(*self.printed(flat))

    def printed(self, flat: FlatGraph) -> tuple[str, str]:
        """The text of a module, and the name of its function that takes rows."""
        return with_drive(LoopPrinter(IrModule(len(flat.initial)), flat, self.steps)), "drive"

    def link(self) -> None:
        """Raises `CompileError`."""
        self._compiled = [foreign_step(each, ingredients(each.block)) for each, _ in self.foreign]
        pairs = zip(self._compiled, self.foreign, strict=True)
        self.foreign_table = np.array(
            [(step.address, address_of(offsets)) for step, (_, offsets) in pairs], np.intp
        )
        super().link()

    def count(self, flat: FlatGraph, rows: int) -> None:
        # Counted first, or a second thread could link anew and free the code that one is using.
        before, self.rows = self.rows, self.rows + rows
        if before < LONG_WORK <= before + rows:
            self.add_calm(CalmPrinter.text_for(flat, self.steps))

    def driver(
        self, flat: FlatGraph, buffer: Array, watched: Offsets, notices: list[Notice]
    ) -> "Compiled":
        return Compiled(self, flat, buffer, watched, notices)


def _offset(node: Node, name: str) -> int:
    return node.slots[name].offset if name in node.slots else 0


class Compiled:
    """Advances a machine's buffer by a linked program. It is called as `Interpreter` is."""

    def __init__(
        self,
        program: Program,
        flat: FlatGraph,
        buffer: Array,
        watched: Offsets,
        notices: list[Notice],
    ) -> None:
        assert program.drive is not None
        self.program = program
        self.flat = flat
        self.buffer = buffer
        self.watched = watched
        self.notices = notices
        self._drive = program.drive
        self._table = DriveTable(
            buffer=address_of(buffer),
            foreign=address_of(program.foreign_table),
            watched=address_of(watched),
            watched_count=len(watched),
        )
        self._address = ctypes.addressof(self._table)
        self._channels: Channels | None = None
        self._events: Array | None = None

    @cached_property
    def interpreter(self) -> Interpreter:
        return Interpreter(self.flat, self.buffer, self.notices)

    def __call__(
        self,
        channels: Channels,
        start: int,
        stop: int,
        probes: Offsets,
        probed: Array,
        events: Array,
    ) -> int:
        table = self._table
        # Addresses are slow to get, and each push comes with the same ones.
        if channels is not self._channels or events is not self._events:
            self._channels, self._events = channels, events
            table.channels = address_of(channels.addresses)
            table.events, table.most = address_of(events), len(events)
        if stop - start >= STRETCH and not len(probes):
            self.program.count(self.flat, stop - start)
            table.calm = self.program.calm
        table.probe_count = len(probes)
        if len(probes):
            table.probes, table.probed = address_of(probes), address_of(probed)
        if not self.program.can_stop:
            return self._drive(self._address, start, stop)
        buffer, told = self.buffer, len(self.notices)
        before = buffer.copy() if self.program.can_fail else None
        count, row = self._through_fits(start, stop, events)
        if before is None or buffer[FIRED] >= 0:
            return count
        # Compiled code only knows that a step has failed. The interpreter finds where and why.
        node = self.flat.nodes[-1 - int(buffer[FIRED])]
        buffer[:] = before
        del self.notices[told:]
        self._through_fits(start, row, events)
        self.interpreter(channels, row, row + 1, probes, probed, events)
        raise BlockError(
            f"{node.path} ({node.block.type_name}) failed at sample {int(buffer[SAMPLE])} "
            "in compiled code only, where whole numbers have 64 bits. Use the interpreted engine."
        )

    def _through_fits(self, start: int, stop: int, events: Array) -> tuple[int, int]:
        """Returns how many events there are, and the row at which a step has failed, if one has."""
        buffer, table = self.buffer, self._table
        first, count = buffer[SAMPLE] + 1 - start, self._drive(self._address, start, stop)
        while (stopped := buffer[FIRED]) < 0:
            place, start = -1 - int(stopped), int(buffer[SAMPLE] - first)
            due = due_slot(self.flat.nodes[place])
            if not (due and holds(buffer[due.offset])):
                break
            buffer[FIRED] = 0.0  # so that a fit which fails leaves no mark
            self.interpreter.fit(place)
            buffer[FIRED] = stopped
            table.events, table.most = address_of(events[count:]), len(events) - count
            count += self._drive(self._address, start, stop)
            table.events, table.most = address_of(events), len(events)
        return count, start
