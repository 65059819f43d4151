"""Takes the stints of several machines side by side, as far as that pays."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, cycle, islice
from typing import TYPE_CHECKING

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import FaultgraphError
from faultgraph.engine.channels import address_of
from faultgraph.engine.lanes.choice import choose_lanes
from faultgraph.engine.lanes.width import lane_count
from faultgraph.engine.machine import EVENT_ROWS, LARGEST_NOISE_SLICE, Stint
from faultgraph.graph.flat import FIRED, SAMPLE

if TYPE_CHECKING:
    from faultgraph.engine.native.program import Code

TOGETHER = 16
"""Stints enough to keep the lanes busy although their lengths differ."""
FEWEST_ROWS = 100
"""With fewer, to lay the buffers out by lane costs more than it saves."""
CELLS_IN_A_SLICE = 20_000_000
"""Samples times cells, between two returns to Python."""
ALIGNMENT = 64


def side_by_side(stints: Iterable[Stint], expected: int | None = None) -> None:
    """Advance those that can share lanes. Each is then finished as if it had been alone.

    `expected` is how many samples the whole job has, if that is known.
    """
    kinds: dict[Hashable, list[Stint]] = defaultdict(list)
    for stint in stints:
        machine = stint.machine
        if machine.program and stint.samples >= FEWEST_ROWS:
            cells = len(machine.buffer), machine.reader.watched.tobytes(), stint.offsets.tobytes()
            kinds[machine.program, cells, bool(stint.signals)].append(stint)
    for alike in kinds.values():
        samples = sum(stint.samples for stint in alike)
        if _are_enough(alike) and (code := choose_lanes(alike[0].machine, samples, expected)):
            _Lanes(code, alike[0]).run(alike)


def _are_enough(stints: Sequence[Stint]) -> bool:
    """An idle lane costs as much as a busy one."""
    return len(stints) > lane_count() // 2


class _Lanes:
    """The buffers of one kind of machine, laid out by lane."""

    def __init__(self, code: "Code", like: Stint) -> None:
        from faultgraph.engine.native.program import DriveTable

        assert code.drive is not None
        flat, reader, width = like.machine.flat, like.machine.reader, lane_count()
        self.drive, self.width = code.drive, width
        self.buffer, self.initial = _aligned(2, len(flat.initial), width)
        self.events = np.empty((EVENT_ROWS, len(reader.watched), width))
        self.fired = [reader.columns[tap.fired] for tap in reader.taps]
        self.flags = reader.watched[self.fired]
        self.has_resets = any(node.reset for node in flat.nodes)
        self.slice = max(1, min(CELLS_IN_A_SLICE // len(flat.initial), LARGEST_NOISE_SLICE))
        # As in `Channels.addresses`, with a column for each lane.
        channels = len(like.inputs) + len(like.machine.noise) + len(like.signals)
        self.channels = np.zeros((2 + channels, width), np.intp)
        self.channels[0] = address_of(self.initial)
        self.table = DriveTable(
            buffer=address_of(self.buffer),
            channels=address_of(self.channels),
            probes=address_of(like.offsets),
            probe_count=len(like.offsets),
            watched=address_of(reader.watched),
            watched_count=len(reader.watched),
            events=address_of(self.events),
            most=EVENT_ROWS,
        )

    def run(self, stints: Sequence[Stint]) -> None:
        """When one ends, the next takes its lane. The longest go first, so few are left over."""
        waiting = sorted(stints, key=lambda stint: stint.samples)
        busy: list[Stint] = []
        while True:
            busy = [s for s in busy if s.samples - s.row >= FEWEST_ROWS and not s.error]
            while waiting and len(busy) < self.width:
                busy.append(waiting.pop())
            if not _are_enough(busy):
                return
            count = min(self.slice, *(each.samples - each.row for each in busy))
            if (row := self.take(busy, count)) is not None:
                # A fit is due in this row, or a step has failed. Each machine can deal with that.
                self.take(busy, row)
                for stint in busy:
                    try:
                        stint.advance(stint.row + 1)
                    except FaultgraphError as error:
                        stint.error = error

    def take(self, stints: Sequence[Stint], count: int) -> int | None:
        """So many rows of each. If the loop stops within one, it takes none and tells which."""
        buffer, table = self.buffer, self.table
        channels = [stint.channels(count) for stint in stints]
        addresses = [[*map(address_of, each.feeds + each.outputs)] for each in channels]
        # An idle lane repeats a busy one, and so does nothing that could fail.
        for lane, stint in zip(range(self.width), cycle(stints)):
            buffer[:, lane] = stint.machine.buffer
            if self.has_resets:
                self.initial[:, lane] = stint.machine.flat.initial
        self.channels[1:-1].T[:] = [*islice(cycle(addresses), self.width)]
        if table.probe_count:
            probed = np.empty((count, table.probe_count, self.width))
            table.probed = address_of(probed)
        first, row, tables = buffer[SAMPLE, 0] + 1, 0, []
        while row < count:
            found = self.drive(ctypes.addressof(table), row, count)
            row = int(buffer[SAMPLE, 0] + 1 - first)
            if buffer[FIRED, 0] < 0:
                return row - 1
            if found:
                tables.append(self.events[:found].copy())
        buffer[FIRED] = np.logical_or.reduce(buffer[self.flags])
        for events in tables:
            is_own = np.logical_or.reduce(events[:, self.fired], axis=1).T
            by_lane = events.transpose(2, 0, 1)[is_own]
            ends = [*accumulate(map(sum, is_own.tolist()))]
            for stint, start, end in zip(stints, [0, *ends], ends, strict=False):
                if start < end:
                    stint.events.append(by_lane[start:end])
        for lane, stint in enumerate(stints):
            stint.machine.buffer[:] = buffer[:, lane]
            if table.probe_count:
                stint.probed[stint.row : stint.row + count] = probed[:, :, lane]
            stint.row += count
        return None


def _aligned(*shape: int) -> Array:
    """An array in which each vector begins where the processor wants it."""
    size = math.prod(shape)
    spare = np.empty(size + ALIGNMENT // 8)
    return spare[-address_of(spare) % ALIGNMENT // 8 :][:size].reshape(shape)
