"""The interpreted engine: it calls each `step` in Python, on views of the buffer."""

import traceback
from bdb import BdbQuit
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from faultgraph.core.block import Array, Block, holds
from faultgraph.core.errors import BlockError
from faultgraph.engine.alarms import AlarmReader
from faultgraph.engine.channels import Channels, fed_slots
from faultgraph.engine.fits import Notice, due_slot, run_fit
from faultgraph.graph.flat import FIRED, SAMPLE, FlatGraph, Node, Offsets


class Interpreter:
    """A sample is `begin`, then `step` for each node in order, then `end`."""

    def __init__(self, flat: FlatGraph, buffer: Array, notices: list[Notice] | None = None) -> None:
        self.flat = flat
        self.buffer = buffer
        self.notices = [] if notices is None else notices
        self._fed = [buffer[slot.cells] for slot in fed_slots(flat)]
        self._outputs = [buffer[slot.cells].reshape(slot.shape) for slot in flat.outputs.values()]
        self._fired = [tap.fired.offset for tap in flat.alarms]

    @cached_property
    def blocks(self) -> list[Block]:
        """Made on first use, since the compiled engine only asks for a `fit`."""
        return [node.over(self.buffer, protect=True) for node in self.flat.nodes]

    @cached_property
    def _steps(self) -> list[Callable[[], None]]:
        return [self._step_of(number) for number in range(len(self.flat.nodes))]

    @cached_property
    def _watched(self) -> Offsets:
        return AlarmReader(self.flat).watched

    def begin(self, channels: Channels, row: int) -> None:
        self.buffer[SAMPLE] += 1
        for cells, feed in zip(self._fed, channels.feeds, strict=True):
            values = feed[row]
            if len(cells) == 1:
                cells[:] = values if abs(values) < np.inf else np.nan
            else:
                cells[:] = np.where(np.isfinite(values), values, np.nan).ravel()

    def step(self, number: int) -> None:
        with np.errstate(all="ignore"):
            self._step(range(number, number + 1))

    def fit(self, number: int) -> None:
        """Run the fit that a node has asked for in compiled code."""
        try:
            with np.errstate(all="ignore"):
                self._fit(number, self.flat.nodes[number].over(self.buffer, protect=True))
        except Exception as error:
            raise self._failure(self.flat.nodes[number], error) from error

    def end(self, channels: Channels, row: int) -> bool:
        """Record the outputs, and tell whether an alarm fired."""
        for recorded, cells in zip(channels.outputs, self._outputs, strict=False):
            recorded[row] = cells
        self.buffer[FIRED] = fired = any(self.buffer[offset] for offset in self._fired)
        return fired

    def __call__(
        self,
        channels: Channels,
        start: int,
        stop: int,
        probes: Offsets,
        probed: Array,
        events: Array,
    ) -> int:
        """Run the rows from `start` to `stop`, or until `events` is full. Returns how many it has.

        After each sample the cells at `probes` go to `probed`, and after each alarm those that
        the alarms are read from go to `events`.
        """
        count = 0
        with np.errstate(all="ignore"):
            for row in range(start, stop):
                self.begin(channels, row)
                self._step(range(len(self._steps)))
                fired = self.end(channels, row)
                if len(probes):
                    probed[row] = self.buffer[probes]
                if fired:
                    events[count] = self.buffer[self._watched]
                    count += 1
                    if count == len(events):
                        break
        return count

    def _step(self, numbers: range) -> None:
        steps, number = self._steps, 0
        try:
            for number in numbers:
                steps[number]()
        except BdbQuit:
            raise
        except Exception as error:
            raise self._failure(self.flat.nodes[number], error) from error

    def _step_of(self, number: int) -> Callable[[], None]:
        node, step = self.flat.nodes[number], self.blocks[number].step
        if due := due_slot(node):
            step = partial(self._step_and_fit, number, due.offset)
        return partial(self._controlled, node, step) if node.enable or node.reset else step

    def _step_and_fit(self, number: int, due: int) -> None:
        self.blocks[number].step()
        if holds(self.buffer[due]):
            self._fit(number, self.blocks[number])

    def _fit(self, number: int, block: Block) -> None:
        node = self.flat.nodes[number]
        due = due_slot(node)
        assert due is not None
        self.buffer[due.offset] = 0.0
        run_fit(node, block, self.notices)

    def _controlled(self, node: Node, step: Callable[[], None]) -> None:
        buffer = self.buffer
        if node.reset and holds(buffer[node.reset.offset]):
            for slot in node.slots_of("output", "state").values():
                buffer[slot.cells] = self.flat.initial[slot.cells]
        if not node.enable or holds(buffer[node.enable.offset]):
            step()
            return
        for slot in node.slots_of("output").values():
            if slot.event:
                buffer[slot.cells] = 0.0

    def _failure(self, node: Node, error: Exception) -> BlockError:
        frames = traceback.extract_tb(error.__traceback__)
        own_file = node.block.step.__code__.co_filename
        frame = next(
            (frame for frame in reversed(frames) if frame.filename == own_file), frames[-1]
        )
        hint = (
            " A block cannot write to its inputs or constants." if "read-only" in str(error) else ""
        )
        return BlockError(
            f"{frame.filename}:{frame.lineno}: {node.path} ({node.block.type_name}) failed "
            f"at sample {int(self.buffer[SAMPLE])}: {type(error).__name__}: {error}.{hint}"
            + (f"\n    {frame.line}" if frame.line else "")
        )
