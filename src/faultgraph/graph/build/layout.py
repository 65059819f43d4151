"""Gives every field a place in the one flat buffer, and the buffer its initial values."""

import numpy as np

from faultgraph.core.block import Array, Shape
from faultgraph.graph import limits
from faultgraph.graph.build import plumbing
from faultgraph.graph.build.fitting import Fit, set_up_problems
from faultgraph.graph.build.sizing import Sizing
from faultgraph.graph.expressions.formula import Form, indexed
from faultgraph.graph.expressions.terms import (
    PASS_EVENTS,
    Apply,
    Fixed,
    Index,
    Instance,
    Port,
    Previous,
    Stack,
    Term,
    parts,
)
from faultgraph.graph.flat import FIRED, SAMPLE, Node, Slot
from faultgraph.graph.mistakes import Place, describe, refusal

SHORTEST_ALIGNED = 17
"""Such a slot starts at a multiple of 16 bytes, since a vector stored across one costs double.
Compiled code mostly keeps the shorter ones in registers."""


class BufferLayout:
    def __init__(self, sizing: Sizing, clock: Instance) -> None:
        self.sizing = sizing
        self.clock = Slot("sample", "clock", SAMPLE, ())
        self.slots = [self.clock]
        self.nodes: list[Node] = []
        self.ports: dict[Port, Slot] = {clock.value: self.clock}
        self._size = FIRED + 1
        self._values: list[tuple[Slot, Array | float]] = [(self.clock, -1.0)]
        self._instances: dict[Node, Instance] = {}
        self._recalls = {store: recall for recall, store in sizing.stores.items()}
        for instance, form in sizing.inputs.items():
            if instance is not clock:
                self.ports[instance.value] = self.allocate(
                    instance.path, "input", form, instance.place
                )
        for instance in sizing.order:
            # A store needs the slot of its recall, which a mistake may have left without a size.
            if instance in sizing.fits and self._recalls.get(instance, instance) in sizing.fits:
                self.add(instance, sizing.fits[instance])

    def allocate(self, name: str, role: str, form: Form, place: Place) -> Slot:
        if form.size >= SHORTEST_ALIGNED:
            self._size += self._size % 2
        slot = Slot(name, role, self._size, form.shape, form.labels)
        self._size += slot.size
        if self._size * 8 > limits.STATE_BYTES:
            found = f"{name} is {describe(form.shape)}"
            raise refusal(place, f"the graph's state is beyond the limit of 1 GB: {found}.")
        self.slots.append(slot)
        return slot

    def slot_of(self, term: Term) -> Slot:
        """Where a port lies, or some rows of one."""
        if isinstance(term, Port):
            return self.ports[term]
        assert isinstance(term, Index)
        base = self.slot_of(term.base)
        form, start = indexed(term, Form(base.shape, base.labels))
        return Slot(
            term.text, base.role, base.offset + start, *form, base.event, base.names, base.root
        )

    def source(self, term: Term, name: str, place: Place, form: Form | None = None) -> Slot:
        """The slot that a key reads, broadcast to its form if that is wider."""
        if isinstance(term, Fixed):
            form = form or Form(term.value.shape)
            slot = self.allocate(name, "constant", form, place)
            self._values.append((slot, term.value.ravel() if term.value.size else np.nan))
            return slot
        if isinstance(term, Stack) and form:
            return self.gather(term, name, place, form)
        slot = self.slot_of(term)
        if form is None or slot.size == form.size:
            return slot
        spread = self.allocate(f"{name}.spread", "output", form, place)
        slots = {"sample": self.clock, "x": slot, "value": spread}
        shapes: dict[str, Shape] = {"value": (form.size,)}
        spread.writer = Node(
            spread.name, "expression", plumbing.Spread, place, slots, shapes, term=term
        )
        self.nodes.append(spread.writer)
        return spread

    def gather(self, stack: Stack, name: str, place: Place, form: Form) -> Slot:
        """A slot into which each row of a stack is copied by a step of its own."""
        whole = self.allocate(name, "scratch", form, place)
        size = whole.size // len(stack.items)
        for number, item in enumerate(stack.items):
            path, source = f"{name}[{number}].gather", self.slot_of(item)
            row = Slot(path, whole.role, whole.offset + number * size, (size,), parent=whole)
            slots = {"sample": self.clock, "x": source, "kept": row}
            shapes: dict[str, Shape] = {"x": (source.size,), "kept": (size,)}
            self.nodes.append(
                Node(path, "expression", plumbing.Store, place, slots, shapes, term=item)
            )
        return whole

    def add(self, instance: Instance, fit: Fit) -> None:
        path, place = instance.path, instance.place
        node = Node(
            path,
            instance.kind,
            fit.block,
            place,
            {},
            dict(fit.shapes),
            instance.variants,
            fit.given,
        )
        for name, field in fit.block.fields.items():
            if field.role == "clock":
                own = instance.keys.get("sample")
                slot = self.slot_of(own) if own else self.clock
            elif name in fit.operands:
                slot = self.source(fit.operands[name], f"{path}.{name}", place, fit.forms[name])
            elif instance.kind == "store":
                slot = self.ports[Port(self._recalls[instance], name)]
                node.shapes[name] = (slot.size,)
            elif field.is_variant:
                continue
            else:
                is_whole = name == "value" and instance.kind != "block"
                slot = self.allocate(
                    path if is_whole else f"{path}.{name}", field.role, fit.forms[name], place
                )
                slot.event, slot.names, slot.writer = field.event, tuple(field.names), node
                self._values.append((slot, field.initial))
            node.slots[name] = self.ports[Port(instance, name)] = slot
        if instance.kind == "expression" and instance.term is not None:
            node.term = instance.term
            node.slots["value"].event = instance.is_event or self.is_event(instance.term)
            if isinstance(instance.term, Port):
                node.slots["value"].names = self.ports[instance.term].names
        enable, reset = (instance.keys.get(key) for key in ("enable", "reset"))
        if any(isinstance(term, Port) and term not in self.ports for term in (enable, reset)):
            return  # a mistake lies in the control, and has been noted
        node.enable = self.slot_of(enable) if enable else None
        node.reset = self.slot_of(reset) if reset else None
        self.nodes.append(node)
        self._instances[node] = instance

    def is_event(self, term: Term) -> bool:
        """Whether a term is an event or a condition on one, which must not be held."""
        if isinstance(term, Port):
            return self.ports[term].event
        passes = isinstance(term, Index | Stack) or (
            isinstance(term, Apply) and term.operator in PASS_EVENTS
        )
        return passes and any(map(self.is_event, parts(term)))

    def initial_buffer(self) -> Array:
        buffer = np.zeros(self._size)
        for slot, value in self._values:
            if isinstance(value, np.ndarray) or value != 0:
                buffer[slot.cells] = value
        for node, instance in self._instances.items():
            if node.kind == "block":
                self.set_up(node, instance, buffer)
        self.start_delays(buffer)
        return buffer

    def set_up(self, node: Node, instance: Instance, buffer: Array) -> None:
        problems: list[tuple[str, str]] = []
        with set_up_problems(node.block, problems):
            node.over(buffer).setup()
        for key, message in problems:
            subject = f"{node.path}.{key}" if key else node.path
            self.sizing.mistakes.add(instance.place_of(key), subject, message)

    def start_delays(self, buffer: Array) -> None:
        """A delay starts from its given start, or else from the initial value of its source."""
        stores = [(node, i) for node, i in self._instances.items() if node.kind == "store"]
        # A delay of a delay needs the inner one first, and that was made later.
        made = {store: number for number, store in enumerate(self._recalls)}
        for node, store in sorted(stores, key=lambda pair: -made[pair[1]]):
            recall, source = self._recalls[store], node.slots["x"]
            assert isinstance(recall.term, Previous)
            start = buffer[source.cells] if source.role in ("output", "state") else 0.0
            if recall.term.start:
                start = recall.term.start.value.ravel()
            buffer[node.slots["kept"].cells] = buffer[self.ports[recall.value].cells] = start
