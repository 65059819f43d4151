"""The live diagram: the value on each wire, and which boxes and wires to light up."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from faultgraph.core.errors import UsageError
from faultgraph.data.time.seconds import forms_of
from faultgraph.debug import wording
from faultgraph.debug.causes import Cause
from faultgraph.debug.debugger import Debugger
from faultgraph.debug.schedule import StepOrder
from faultgraph.debug.wording import Value
from faultgraph.view.diagram import Diagram
from faultgraph.view.diagram.sketch import Box

MOST_FLAGS = 5


class Board:
    """It serves any run of a graph with the same sizes, so a new threshold needs no new layout."""

    def __init__(self, debugger: Debugger, expanded: Collection[str]) -> None:
        forms = forms_of(debugger.data)
        diagram = Diagram(debugger.graph, expanded, forms, is_live=True)
        self.sketch = diagram.sketch
        try:
            self.svg, self._routes, self.excuse = diagram.svg, diagram.drawing.routes, ""
        except UsageError as error:  # too large to draw, but it can still be debugged
            self.svg, self._routes, self.excuse = "", [], str(error)
        flat = debugger.flat
        nets = [*(wire.net for wire in self.sketch.wires), *self.sketch.returning.values()]
        self._nets = {net: flat.signal(net.signal).offsets for net in nets if net.signal}
        self._schedule = StepOrder(flat, len(flat.initial))
        kinds = ("block", "graph", "expression")
        self._boxes = {box.path: box for box in self.sketch.boxes if box.kind in kinds}

    def box_of(self, path: str) -> Box | None:
        """The box that a step is drawn as, or is inside of."""
        path = re.sub(r"\[\d+\]", "", path)
        while path and path not in self._boxes:
            path = path.rpartition(".")[0]
        return self._boxes.get(path)

    def wires(self, debugger: Debugger) -> dict[str, dict[str, Any]]:
        """In mid-sample, a wire is stale until the block that feeds it has stepped."""
        coming = self._schedule.numbers[debugger.done :][:1]
        found = {}
        for net, offsets in self._nets.items():
            value, writer = debugger[net.signal], self._schedule.writers[offsets].max(initial=-1)
            found[net.signal] = {
                "label": label(value),
                "tip": f"{net.signal} = {wording.brief(value)}",
                "isStale": bool(coming and writer >= coming[0]),
            }
        return found

    def path_of(self, debugger: Debugger, root: Cause, subject: str) -> dict[str, Any]:
        """The boxes and wires of the explanation of a signal or an alarm.

        Round a feedback loop everything causes everything, so it stops at the delays; but the
        way that a NaN came is shown whole.
        """
        causes = [cause for cause in root.walk() if root.origin or cause.sample == root.sample]
        names = {cause.signal for cause in causes}
        is_cause = np.zeros(len(debugger.flat.initial), bool)
        for slot in debugger.flat.slots:
            is_cause[slot.cells] |= slot.name in names
        for name in names - {slot.name for slot in debugger.flat.slots}:
            if (whole := name.partition("[")[0]) in debugger.flat.signals:
                is_cause[debugger.flat.signals[whole].offsets] = True
        nets = [net for net, offsets in self._nets.items() if is_cause[offsets].any()]
        boxes = {net.box for net in nets} | {self.box_of(cause.node or "") for cause in causes}
        end = f"{'alarm' if root.source == 'alarm' else 'output'} {subject}"
        boxes |= {box for box in self.sketch.boxes if key(box) == end}
        # What enters a delay now is no cause of what leaves it.
        fed = {box for box in boxes if box and (root.origin or box.kind != "delay")}
        return {
            "boxes": sorted(key(box) for box in boxes if box),
            "end": end,
            "wires": sorted({net.signal for net in nets}),
            "routes": [points for net, box, points in self._routes if net in nets and box in fed],
        }


def key(box: Box) -> str:
    """An output may have the name of a block, so the page knows a box by its kind too."""
    return f"{box.kind} {box.path}"


def label(value: Value) -> str:
    """A value in a wire's room. Of a vector: its flags or their count, or its first element."""
    array = np.asarray(value)
    if not array.ndim:
        return _short(float(array), 3, 8)
    if ((array == 0) | (array == 1)).all():
        if array.size <= MOST_FLAGS:
            return f"[{' '.join(str(int(flag)) for flag in array.flat)}]"
        if array.any():
            return f"{array.sum():.0f} of {array.size}"
    lost = array[~np.isfinite(array)]
    first = float(lost[0] if lost.size else array.flat[0])
    return f"[{_short(first, 2, 5)}{'…' * (array.size > 1)}]"


def _short(number: float, digits: int, room: int) -> str:
    """The first of some spellings that has at most so many characters."""
    if not np.isfinite(number):
        return str(number).replace("nan", "NaN")
    if number == 0:
        return "0"
    is_plain = number.is_integer() or abs(number) >= 10 ** (digits - 1)
    spellings = [f"{number:.0f}"] if is_plain and abs(number) < 1e9 else []
    spellings += [f"{number:#.{count}g}" for count in range(digits, 0, -1)]
    spellings = [text.removesuffix(".") for text in spellings if "e" not in text]
    for count in range(digits, 0, -1):
        mantissa, _, exponent = f"{number:.{count - 1}e}".partition("e")
        spellings.append(f"{mantissa}e{int(exponent)}")
    return next((text for text in spellings if len(text) <= room), spellings[-1])
