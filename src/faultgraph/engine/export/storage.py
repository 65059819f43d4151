"""Where each slot of a graph lives in C: in the state, among the params, or in a constant table."""

from collections.abc import Hashable

from faultgraph.engine.export.c_expressions import CField, Fields
from faultgraph.engine.export.c_routines import CBlock
from faultgraph.engine.export.plan import ExportPlan
from faultgraph.engine.export.shared import SharedC
from faultgraph.engine.export.spelling import Identifiers, comment, indented
from faultgraph.engine.translate.form import Member
from faultgraph.engine.translate.routines import instance_of
from faultgraph.graph.flat import Node, Slot


def declaration(kind: str, name: str, size: int) -> str:
    return f"{kind} {name}{f'[{size}]' * (size > 1)};"


def labelled(kind: str, name: str, slot: Slot) -> list[str]:
    labels = comment(", ".join(slot.labels), 3) if slot.labels and slot.shape else []
    return [*labels, declaration(kind, name, slot.size)]


def struct(name: str, members: list[str]) -> list[str]:
    return ["typedef struct {", *indented(members or ["char unused;"]), f"}} {name};", ""]


class Storage:
    """A slot takes RAM only if something changes it. A trained model so stays in flash."""

    def __init__(self, plan: ExportPlan, file: SharedC, prefix: str) -> None:
        self.plan = plan
        self.file = file
        self.prefix = prefix
        self.types: list[str] = []
        """A struct for what each kind of node keeps."""
        self.members: list[str] = []
        """Of the state."""
        self.kept: dict[Slot, str] = {}
        self.blocks: dict[Node, CBlock] = {}
        self.homes: dict[Node, str] = {}
        self._names = Identifiers(("params", "sample", "status"))
        self._kinds: dict[Hashable, CBlock] = {}
        flat, names, params = plan.flat, Identifiers(), Identifiers()
        self.inputs = {
            slot: names.of(name, name)
            for name, slot in flat.inputs.items()
            if slot not in plan.absent
        }
        self.params = {name: params.of(name, name) for name in plan.free}
        self.param_of = {slot: name for name, slots in plan.free.items() for slot in slots}
        changed = {slot.root for node in flat.nodes for slot in self._changed(node)}
        for node in flat.nodes:
            self._place(node, changed)
        for slot in flat.slots:
            is_spread = slot in self.param_of and plan.numbers[self.param_of[slot]].size < slot.size
            if is_spread or (slot in changed and slot not in self.kept):
                name = self._names.of(slot, slot.name)
                self.members.append(declaration(file.real, name, slot.size))
                self.kept[slot] = f"state->{name}"

    def _changed(self, node: Node) -> list[Slot]:
        written = self.plan.steps[node].written
        return [
            slot
            for name, slot in node.slots_of("output", "state", "scratch").items()
            if slot.size and not node.block.fields[name].for_fit
            if Member(name) in written
            or (node.enable and slot.event)
            or (self.plan.reset_of(node) and slot.role != "scratch")
        ]

    def _place(self, node: Node, changed: set[Slot]) -> None:
        own = {
            name: slot
            for name, slot in node.slots_of("output", "state", "scratch").items()
            if slot.writer is node and slot in changed
        }
        key = instance_of(node), *own
        if key not in self._kinds:
            self._kinds[key] = self._kind(node, own, key)
        block = self.blocks[node] = self._kinds[key]
        if own:
            name = self._names.of(node, node.path)
            self.homes[node] = home = f"state->{name}"
            self.members.append(f"{block.state_type} {name};")
            self.kept |= {slot: f"{home}.{block.fields[each].name}" for each, slot in own.items()}

    def _kind(self, node: Node, own: dict[str, Slot], key: Hashable) -> CBlock:
        file, step, names = self.file, self.plan.steps[node], Identifiers()
        fields, members = Fields(), []
        for name, slot in node.slots.items():
            if name in own or Member(name) in step.members:
                is_array = slot.size > 1 or (name not in own and Member(name) in step.written)
                is_clock = node.block.fields[name].role == "clock"
                owner = "self" if name in own else "in"
                fields[name] = CField(owner, names.of(name, name), is_array, is_clock)
            if name in own:
                doc = node.block.fields[name].doc
                members += comment(doc, 1) if doc else []
                members.append(declaration(file.real, fields[name].name, slot.size))
        is_expression = node.block.type_name == "expression"
        name = file.names.of((key, "name"), node.path if is_expression else node.block.type_name)
        state_type = file.names.of((key, "state"), f"{self.prefix}_{name}")
        if own:
            self.types += struct(state_type, members)
        return CBlock(file, name, fields, state_type, file.names.of((key, "in"), f"{name}_inputs"))

    @property
    def cells(self) -> int:
        """How many numbers the state holds."""
        params = sum(self.plan.numbers[name].size for name in self.params)
        return params + sum(slot.size for slot in self.kept)

    def _variable(self, root: Slot) -> str | None:
        if root in self.kept:
            return self.kept[root]
        if root in self.param_of:
            return f"state->params.{self.params[self.param_of[root]]}"
        return f"input.{self.inputs[root]}" if root in self.inputs else None

    def _values(self, slot: Slot) -> list[float]:
        if slot.root in self.plan.absent:
            return [float("nan")] * slot.size
        values: list[float] = self.plan.buffer[slot.cells].tolist()
        return values

    def number(self, slot: Slot, index: str = "") -> str:
        """One element of a slot. `index` is C."""
        if index and slot.size > 1:
            pointer = self.pointer(slot)
            return f"({pointer})[{index}]" if pointer[0] == "&" else f"{pointer}[{index}]"
        if slot.role == "clock":
            return f"({self.file.real})state->sample"
        name = self._variable(slot.root)
        if name is None:
            return self.file.precision.number(self._values(slot)[0])
        return f"{name}[{slot.offset - slot.root.offset}]" if slot.root.size > 1 else name

    def pointer(self, slot: Slot) -> str:
        name = self._variable(slot.root)
        if name is None:
            return self.file.table(slot.name, self._values(slot))
        return (
            name
            if slot.offset == slot.root.offset and slot.root.size > 1
            else f"&{self.number(slot)}"
        )

    def assignment(self, target: str, values: list[float], name: str) -> str:
        numbers = [self.file.precision.number(value) for value in values]
        if len(values) == 1:
            return f"{target} = {numbers[0]};"
        if len(set(numbers)) == 1:
            return f"{self.file.helper('fill')}({target}, {len(values)}, {numbers[0]});"
        table = self.file.table(name, values)
        return f"{self.file.helper('copy')}({target}, {len(values)}, {table});"
