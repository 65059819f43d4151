"""Part of a sample run in Python on a copy of the buffer, for pdb and for blocks that fail."""

from collections.abc import Callable

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import BlockError
from faultgraph.debug.schedule import StepOrder
from faultgraph.debug.timeline import Timeline
from faultgraph.engine.interpreter import Interpreter


def rehearse(
    timeline: Timeline,
    sample: int,
    number: int,
    call: Callable[[Callable[[], None]], object] | None,
) -> None:
    """Run the nodes before this one, and then hand its `step` to `call`."""
    interpreter = _begun(timeline, sample)
    for earlier in range(number):
        interpreter.step(earlier)
    step = interpreter.blocks[number].step
    with np.errstate(all="ignore"):
        call(step) if call else step()


def failing_place(timeline: Timeline, schedule: StepOrder, sample: int) -> tuple[int, Array]:
    """The place in a sample at which a block raises an exception, and the buffer there."""
    interpreter = _begun(timeline, sample)
    found = 0, interpreter.buffer.copy()
    for number in range(len(schedule.flat.nodes)):
        if number in schedule.numbers:
            found = schedule.numbers.index(number), interpreter.buffer.copy()
        try:
            interpreter.step(number)
        except BlockError:
            break
    return found


def _begun(timeline: Timeline, sample: int) -> Interpreter:
    interpreter = Interpreter(timeline.flat_at(sample), timeline.before(sample))
    interpreter.begin(timeline.channels(sample, 1), 0)
    return interpreter
