"""Explains a value by those upstream of it."""

from collections import deque
from dataclasses import replace

import numpy as np

from faultgraph.blocks.plants._states import States
from faultgraph.core.block import Array
from faultgraph.debug import detectors
from faultgraph.debug.alarms import rule_notes
from faultgraph.debug.arrays import evaluate, holds
from faultgraph.debug.causes import Cause, value_of
from faultgraph.debug.conditions import Reasoning
from faultgraph.debug.expressions import Expression, cells, find, owners
from faultgraph.debug.timeline import Timeline
from faultgraph.engine.guard import wired_inputs
from faultgraph.graph.build.alarm_rules import AlarmRules
from faultgraph.graph.build.plumbing import Spread
from faultgraph.graph.expressions.formula import Form, formula
from faultgraph.graph.expressions.terms import Fixed, Term, is_view
from faultgraph.graph.flat import AlarmTap, Node, Signal, Slot

Lead = tuple[str, Slot, int]
"""A key, the cells that it reads, and the sample at which to look at them."""


class Inquiry:
    """One question. Each node is explained once, where it is nearest to the root."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.flat = flat = timeline.flat_at(0)
        self.numbers = {node: number for number, node in enumerate(flat.plain.nodes)}
        self.stores = {node.slots["kept"]: node for node in flat.nodes if node.kind == "store"}

    def alarm(self, tap: AlarmTap, sample: int) -> Cause:
        buffer = self.timeline.after(sample)
        has_fired = bool(buffer[tap.fired.offset])
        root = Cause(tap.name, _path(tap.fired), sample, float(has_fired))
        root.source = "alarm"
        column = self.timeline.machine_at(0).reader.columns[tap.fired]
        earlier = [
            rows[(rows[:, column] > 0) & (rows[:, 0] < sample), 0] for rows in self.timeline.events
        ]
        if not has_fired and (latest := max((r[-1] for r in earlier if len(r)), default=-1)) >= 0:
            is_on = holds(buffer[tap.when.cells]).any()
            reason = ", and its condition must turn false before it can fire again" * bool(is_on)
            root.notes.append(f"it last fired at sample {latest:.0f}{reason}")
        return self.grow(root, [("when", tap.when, sample)])

    def expression(self, expression: Expression, sample: int) -> Cause:
        buffer = self.timeline.after(sample)

        def read(term: Term, lag: int) -> Array:
            at = max(sample - lag, -1)
            return expression.read(self.timeline, at, self.timeline.after(at), term)

        value = expression.read(self.timeline, sample, buffer)
        root = Cause(expression.text, None, sample, value_of(value), expression.form.labels)
        reasoning = Reasoning(expression.term, read, expression.form_of)
        root.comparisons, leads = reasoning.comparisons, []
        for view, lag in reasoning.operands:
            offsets = evaluate(
                view, 1, lambda port: np.array([expression.signals[port].offsets], float)
            )
            signal = Signal(offsets[0, ...].astype(np.intp), expression.form_of(view).labels)
            leads += [("", slot, sample - lag) for slot in self.slots(signal, view.text)]
        if is_view(expression.term) and [lead[1].size for lead in leads] == [value.size]:
            root.signal = leads[0][1].name
            return self.grow(root, None, leads[0][1])
        return self.grow(root, leads)

    def slots(self, signal: Signal, name: str) -> list[Slot]:
        found = owners(self.flat, signal.offsets)
        is_run = (np.diff(signal.offsets.ravel()) == 1).all()
        if len(found) != 1 or not is_run:
            return found
        whole, offset = found[0], int(signal.offsets.min())
        is_state = whole.writer is not None and issubclass(whole.writer.block, States)
        if whole.size == signal.offsets.size and not is_state:  # a state goes by its own name
            return found
        return [Slot(name, whole.role, offset, signal.offsets.shape, signal.labels, parent=whole)]

    def grow(self, root: Cause, leads: list[Lead] | None, slot: Slot | None = None) -> Cause:
        """Add all that lies upstream. A missing value is followed to where it began, alone."""
        explained: set[Node | None] = set()
        if slot is not None:
            root, leads = self.explain(("", slot, root.sample))
            explained.add(slot.root.writer)
        if not np.isfinite(root.value).all():
            lead = (
                ("", slot, root.sample) if slot else next(filter(self.is_lost, leads or ()), None)
            )
            if lead:
                chain = self.trace(lead)
                root = chain if slot else replace(root, causes=[chain])
                root.origin = replace([*chain.walk()][-1], causes=[])
                return root
        queue = deque((root, lead) for lead in leads or ())
        while queue:
            parent, lead = queue.popleft()
            writer = lead[1].root.writer
            cause, further = self.explain(lead, briefly=writer in explained)
            parent.causes.append(cause)
            if root.origin is None and self.is_lost(lead):
                root.origin = [*self.trace(lead).walk()][-1]
            if writer not in explained:
                queue += [(cause, each) for each in further]
            if writer:
                explained.add(writer)
        return root

    def explain(self, lead: Lead, briefly: bool = False) -> tuple[Cause, list[Lead]]:
        """A value, and the leads to those that it was made from."""
        key, slot, sample = lead
        if key and slot.writer and slot.writer.block is Spread:
            return self.explain((key, slot.writer.slots["x"], sample), briefly)
        sample = max(sample, -1)
        buffer, writer = self.timeline.after(sample), slot.root.writer
        value = value_of(slot.within(buffer))
        cause = Cause(slot.name, _path(slot), sample, value, slot.labels, key)
        if sample < 0 or writer is None:
            roles = {"input": "data", "clock": ""}
            cause.source = "initial value" if sample < 0 else roles.get(slot.role, slot.role)
            return cause, []
        # The same node under the params of that sample, for the constants in its term.
        node = self.timeline.flat_at(sample).nodes[self.numbers[writer]]
        cause.source = node.block.type_name if node.kind == "block" else ""
        gates: list[Lead] = []
        if writer.reset and holds(buffer[writer.reset.offset]):
            cause.notes.append("it was reset at this sample")
            gates.append(("reset", writer.reset, sample))
        if writer.enable and not holds(buffer[writer.enable.offset]):
            cause.notes.append(f"it is disabled, so it {'reads 0' if slot.event else 'holds'}")
            return cause, [*gates, ("enable", writer.enable, sample)]
        if node.kind == "recall":
            if sample == 0 or gates:
                cause.source = "start value"
                return cause, gates
            return cause, [("", self.stores[writer.slots["kept"]].slots["x"], sample - 1)]
        if node.kind == "expression" and node.term and writer.term:
            return cause, gates + self.reason(cause, node.term, buffer, sample)
        if node.block is AlarmRules:
            cause.notes += rule_notes(writer, buffer)
            wired = wired_inputs(writer).items()
            return cause, gates + [(key, each, sample) for key, each in wired if "clock" not in key]
        if not briefly:
            cause.constants = {
                name: value_of(each.within(buffer))
                for name, each in writer.slots_of("input").items()
                if each.role == "constant" and not np.isnan(buffer[each.cells]).all()
            }
        detectors.explain(cause, writer, slot, self.timeline, briefly)
        return cause, gates + [(name, each, sample) for name, each in wired_inputs(writer).items()]

    def reason(self, cause: Cause, term: Term, buffer: Array, sample: int) -> list[Lead]:
        slot_of = self.timeline.flat_at(sample).slot_of

        def read(part: Term, lag: int) -> Array:
            return evaluate(part, 1, lambda port: buffer[slot_of(port).signal.offsets][None])[
                0, ...
            ]

        def form_of(part: Term) -> Form:
            if isinstance(part, Fixed):
                return Form(part.value.shape)
            if is_view(part):
                return Form(slot_of(part).shape, slot_of(part).labels)
            return formula(part, form_of).form

        reasoning = Reasoning(term, read, form_of)
        cause.source, cause.comparisons = term.text, reasoning.comparisons
        slots = [slot_of(view) for view, _ in reasoning.operands]
        return [
            ("", own, sample)
            for slot in slots
            if slot.role != "clock"
            for own in self.slots(slot.signal, slot.name)
        ]

    def is_lost(self, lead: Lead) -> bool:
        _, slot, sample = lead
        values = self.timeline.after(max(sample, -1))[slot.cells]
        return slot.role != "constant" and not np.isfinite(values).all()

    def trace(self, lead: Lead) -> Cause:
        """The chain by which a NaN or infinity came, down to where it began."""
        chain: list[Cause] = []
        passed: set[Slot] = set()
        following: Lead | None = lead
        while following:
            key, slot, sample = following
            cause, leads = self.explain(following)
            following = next(filter(self.is_lost, leads), None)
            # Round a loop it may have gone for long, and is not followed sample by sample.
            if following is None or slot.root in passed:
                onset = self.latest([slot], sample, is_finite=True) + 1
                if 0 <= onset < sample:
                    following = "", slot, onset
                    cause.notes.append(f"it has been so since sample {onset}")
            if following is None:
                following = self.kept(cause, slot, leads)
            passed.add(slot.root)
            cause.key = key
            if chain:
                chain[-1].causes = [cause]
            chain.append(cause)
        # The last item shows the finite inputs from which it was made.
        chain[-1].constants |= {
            key or slot.name: self.explain((key, slot, sample))[0].value
            for key, slot, sample in leads
        }
        return chain[0]

    def kept(self, cause: Cause, slot: Slot, leads: list[Lead]) -> Lead | None:
        """The earlier input that a block with finite inputs is passing on, as a delay line does."""
        writer, sample = slot.root.writer, cause.sample
        if writer is None or not leads or sample <= 0:
            return None
        memory = writer.slots_of("state", "output").values()
        is_held = any(self.is_lost(("", each, sample - 1)) for each in memory)
        if np.isinf(cause.value).any() or not (is_held or slot.root.declared.may_be_missing):
            return None
        earlier = self.latest([each for _, each, _ in leads], sample - 1, is_finite=False)
        leads = [(key, each, earlier) for key, each, _ in leads]
        return next(filter(self.is_lost, leads), None) if earlier >= 0 else None

    def latest(self, slots: list[Slot], sample: int, is_finite: bool) -> int:
        """The latest sample up to this one at which some slots were all finite, or not; else -1."""

        def test(first: int, values: list[Array]) -> Array:
            finite = [np.isfinite(rows).reshape(len(rows), -1).all(axis=1) for rows in values]
            passed: Array = np.logical_and.reduce(finite) == is_finite
            return passed

        expressions = [cells(self.flat, slot) for slot in slots]
        found = find(self.timeline, expressions, test, range(sample, -1, -1))
        return -1 if found is None else found


def _path(slot: Slot) -> str | None:
    return slot.root.writer.path if slot.root.writer else None
