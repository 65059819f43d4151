"""Lays buffers out by lane, and calls a compiled loop on them."""

import ctypes
import math
from typing import TYPE_CHECKING

import numpy as np

from faultgraph.core.block import Array
from faultgraph.engine.channels import address_of
from faultgraph.engine.machine import EVENT_ROWS, NO_PROBES, Machine
from faultgraph.engine.vectors.width import ALIGNMENT
from faultgraph.graph.flat import FIRED, SAMPLE, Offsets

if TYPE_CHECKING:
    from faultgraph.engine.native.program import Code


class Stopped(Exception):
    """The loop has stopped within this row, at a fit that is due or a step that has failed."""

    def __init__(self, row: int) -> None:
        self.row = row


class Lanes:
    """A loop for machines of one kind. That of a lone stream serves too, with a `width` of 1."""

    def __init__(
        self, code: "Code", width: int, like: Machine, probes: Offsets = NO_PROBES
    ) -> None:
        from faultgraph.engine.native.program import DriveTable

        assert code.drive is not None
        self.drive, self.width, self.reader = code.drive, width, like.reader
        self.initial = _aligned(len(like.buffer), width)
        """What `reset` goes back to."""
        self.initial.T[:] = like.flat.initial
        self.events = np.empty((EVENT_ROWS, len(like.reader.watched), width))
        self.table = DriveTable(
            probes=address_of(probes),
            probe_count=len(probes),
            watched=address_of(like.reader.watched),
            watched_count=len(like.reader.watched),
            events=address_of(self.events),
            most=EVENT_ROWS,
            calm=code.calm,
        )

    def take(self, buffers: Array, addresses: Offsets, count: int) -> tuple[Array, Offsets]:
        """Advance each row of `buffers` by so many samples, or none if it raises `Stopped`.

        `addresses` has a row for each, with those of its feeds and outputs. Returns the events of
        one buffer after another, and the number of the buffer that each belongs to.
        """
        streams, width, table = len(buffers), self.width, self.table
        # An idle lane repeats a busy one, and so does nothing that could fail.
        places = np.arange(streams + -streams % width).reshape(-1, width)
        laid = _aligned(len(places), buffers.shape[1], width)
        laid.transpose(0, 2, 1)[:] = buffers[places % streams]
        # As in `Channels.addresses`, with a column for each lane.
        channels = np.zeros((len(places), 2 + addresses.shape[1], width), np.intp)
        channels[:, 0] = address_of(self.initial)
        channels[:, 1:-1].transpose(0, 2, 1)[:] = addresses[places % streams]
        tables, turns, address = [self.events[:0]], [], ctypes.addressof(table)
        table.buffer, table.channels = address_of(laid), address_of(channels)
        for turn, buffer in enumerate(laid):
            first, row = buffer.item(SAMPLE, 0) + 1, 0
            while row < count:
                found = self.drive(address, row, count)
                row = int(buffer.item(SAMPLE, 0) + 1 - first)
                if buffer.item(FIRED, 0) < 0:
                    raise Stopped(row - 1)
                if found:
                    tables.append(self.events[:found].copy())
                    turns += [turn] * found
            table.buffer += laid.strides[0]
            table.channels += channels.strides[0]
        buffers[:] = laid.transpose(0, 2, 1).reshape(places.size, -1)[:streams]
        buffers[:, FIRED] = buffers[:, self.reader.watched[self.reader.fired]].any(axis=1)
        events, owners = np.concatenate(tables).transpose(0, 2, 1), places[turns]
        is_own = events[:, :, self.reader.fired].any(axis=2) & (owners < streams)
        order = np.argsort(owners[is_own], kind="stable")
        return events[is_own][order], owners[is_own][order]


def _aligned(*shape: int) -> Array:
    """An array in which each vector begins where the processor wants it."""
    size = math.prod(shape)
    spare = np.empty(size + ALIGNMENT // 8)
    return spare[-address_of(spare) % ALIGNMENT // 8 :][:size].reshape(shape)
