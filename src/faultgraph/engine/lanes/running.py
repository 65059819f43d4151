"""Takes the stints of several machines side by side, as far as that pays."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from faultgraph.core.errors import FaultgraphError
from faultgraph.engine.channels import address_of
from faultgraph.engine.lanes.choice import choose_lanes
from faultgraph.engine.lanes.driving import Lanes, Stopped
from faultgraph.engine.machine import LARGEST_NOISE_SLICE, Machine, Stint
from faultgraph.engine.vectors.width import lane_count

TOGETHER = 16
"""Stints enough to keep the lanes busy although their lengths differ."""
FEWEST_ROWS = 100
"""With fewer, to lay the buffers out by lane costs more than it saves."""
CELLS_IN_A_SLICE = 20_000_000
"""Samples times cells in each lane, between two returns to Python."""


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
        like, samples = alike[0], sum(stint.samples for stint in alike)
        if _are_enough(alike) and (code := choose_lanes(like.machine, samples, expected)):
            _run(Lanes(code, lane_count(), like.machine, like.offsets), alike)


def longest_slice(machine: Machine) -> int:
    """How many samples the lanes take at once, so that Ctrl-C is seen and noise stays small."""
    samples = max(1, CELLS_IN_A_SLICE // len(machine.buffer))
    return min(samples, LARGEST_NOISE_SLICE) if machine.noise else samples


def _are_enough(stints: Sequence[Stint]) -> bool:
    """An idle lane costs as much as a busy one."""
    return len(stints) > lane_count() // 2


def _run(lanes: Lanes, stints: Sequence[Stint]) -> None:
    """When one ends, the next takes its lane. The longest go first, so few are left over."""
    waiting, most = (
        sorted(stints, key=lambda stint: stint.samples),
        longest_slice(stints[0].machine),
    )
    busy: list[Stint] = []
    room = lanes.width * (max(1, len(stints) // lanes.width) if _keep_step(waiting) else 1)
    while True:
        busy = [s for s in busy if s.samples - s.row >= FEWEST_ROWS and not s.error]
        while waiting and len(busy) < room:
            busy.append(waiting.pop())
        if not _are_enough(busy):
            return
        try:
            _take(lanes, busy, min(most, *(each.samples - each.row for each in busy)))
        except Stopped as stopped:  # Each machine can deal with that row.
            _take(lanes, busy, stopped.row)
            for stint in busy:
                try:
                    stint.advance(stint.row + 1)
                except FaultgraphError as error:
                    stint.error = error


def _keep_step(stints: Sequence[Stint]) -> bool:
    """Whether these, the shortest first, can be laid out at once and take the lanes in turns."""
    like = stints[0].machine
    return (
        stints[-1].samples - stints[0].samples < FEWEST_ROWS
        and not (stints[0].offsets.size or (like.program and like.program.can_stop))
        and all(stint.machine.flat is like.flat for stint in stints)
    )


def _take(lanes: Lanes, stints: Sequence[Stint], count: int) -> None:
    channels = [stint.channels(count) for stint in stints]
    addresses = np.array([[*map(address_of, each.feeds + each.outputs)] for each in channels])
    buffers = np.array([stint.machine.buffer for stint in stints])
    lanes.initial.T[:] = [channels[lane % len(stints)].initial for lane in range(lanes.width)]
    probed = np.empty((count, lanes.table.probe_count, lanes.width))
    lanes.table.probed = address_of(probed) if probed.size else 0
    events, owners = lanes.take(buffers, addresses, count)
    spans = pairwise(owners.searchsorted(range(len(stints) + 1)).tolist())
    for lane, (stint, (start, end)) in enumerate(zip(stints, spans, strict=True)):
        stint.machine.buffer[:] = buffers[lane]
        if start < end:
            stint.events.append(events[start:end])
        if probed.size:
            stint.probed[stint.row : stint.row + count] = probed[:, :, lane]
        stint.row += count
