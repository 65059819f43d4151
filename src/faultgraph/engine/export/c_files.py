"""A graph as a header and a source file of C99."""

from importlib.resources import files
from string import Template

from faultgraph.engine.export import c_alarms
from faultgraph.engine.export.plan import ExportPlan
from faultgraph.engine.export.shared import SharedC
from faultgraph.engine.export.spelling import (
    Identifiers,
    Precision,
    comment,
    folded,
    indented,
    string,
)
from faultgraph.engine.export.storage import Storage, declaration, labelled, struct
from faultgraph.engine.fits import due_slot
from faultgraph.graph.describe.reference import summary
from faultgraph.graph.flat import SAMPLE, Node, Slot
from faultgraph.version import VERSION

_PUBLIC = ("inputs", "outputs", "params", "state", "status", "init", "step")
_MACROS = ("H", "STATE_BYTES", "OK", "NEEDS_FIT", "FAILED")


def template(name: str, **values: object) -> str:
    return Template((files(__package__) / "templates" / name).read_text("utf-8")).substitute(values)


class CMonitor:
    def __init__(self, plan: ExportPlan, stem: str, precision: Precision) -> None:
        """`stem` is the name of the files, without their endings."""
        self.plan = plan
        self.stem = stem
        self.prefix = prefix = Identifiers().of(stem, stem).rstrip("_")
        taken = [f"{prefix}_{x}" for x in _PUBLIC] + [f"{prefix.upper()}_{x}" for x in _MACROS]
        self.file = SharedC(precision, [*taken, "fresh", "read_cell", "print_numbers"])
        self.storage = Storage(plan, self.file, prefix)
        outputs, alarms = Identifiers(["alarms"]), Identifiers()
        self.outputs = {name: outputs.of(name, name) for name in plan.flat.outputs}
        self.alarms = {tap.name: alarms.of(tap.name, tap.name) for tap in plan.flat.alarms}
        self._input_types: set[str] = set()

    @property
    def state_bytes(self) -> int:
        return -(-(12 + self.file.precision.size * self.storage.cells) // 8) * 8

    def filled(self, name: str, **values: object) -> str:
        names = {"prefix": self.prefix, "PREFIX": self.prefix.upper(), "real": self.file.real}
        return template(name, stem=self.stem, **names, **values)

    def _about(self) -> str:
        graph, taken = self.plan.graph, int(self.plan.buffer[SAMPLE]) + 1
        lines = comment(f"{graph.name}: {graph.description}" if graph.description else graph.name)
        facts = [f"Exported by faultgraph {VERSION}; change the graph and export again."]
        facts += [f"It starts from the state after {taken} samples."] * (taken > 0)
        facts += [f"A sample comes every {self.plan.flat.step} s."] * bool(self.plan.flat.step)
        return "\n".join([*lines, *comment(" ".join(facts))])

    def header(self) -> str:
        plan, storage, real, prefix = self.plan, self.storage, self.file.real, self.prefix
        inputs = [x for slot, name in storage.inputs.items() for x in labelled(real, name, slot)]
        outputs = [
            line
            for name, slot in plan.flat.outputs.items()
            for line in labelled(real, self.outputs[name], slot)
        ]
        alarms: list[str] = []
        for tap in plan.flat.alarms:
            members = indented(c_alarms.members(tap, real))
            alarms += "struct {", *members, f"}} {self.alarms[tap.name]};"
        outputs += ["struct {", *indented(alarms), "} alarms;"] if alarms else []
        params = []
        for name, member in storage.params.items():
            param = plan.graph.document.params.get(name)
            params += comment(param.doc, 1) if param and param.doc else []
            params.append(declaration(real, member, plan.numbers[name].size))
        fixed = [f"{k} = {v}" for k, v in plan.graph.params.items() if k not in storage.params]
        about = ["These may be changed between steps."] * bool(params)
        about += [f"Fixed by the export: {', '.join(fixed)}."] * bool(fixed)
        state = ["int64_t sample; /* the latest, counted from 0 */", "int32_t status;"]
        state += [f"{prefix}_params params;"] * bool(params) + storage.members
        return self.filled(
            "monitor.h",
            about=self._about(),
            inputs=folded(struct(f"{prefix}_inputs", inputs)),
            outputs=folded(struct(f"{prefix}_outputs", outputs)),
            params=folded(
                [
                    *(comment(" ".join(about)) if about else ()),
                    *(struct(f"{prefix}_params", params) if params else [""]),
                ]
            ),
            state=folded([*storage.types, *struct(f"{prefix}_state", state)]),
            bytes=self.state_bytes,
        )

    def source(self, has_main: bool = False) -> str:
        step, start, file = self._step(), self._start(), self.file
        parts = [*file.constants, "", *"\n\n".join(file.helpers.values()).split("\n"), ""]
        text = self.filled(
            "monitor.c",
            about=self._about(),
            parts=folded([*parts, *file.functions]).strip("\n"),
            start=folded(indented(start)),
            step=folded(indented(step)),
        )
        return text + self._main() if has_main else text

    def _start(self) -> list[str]:
        plan, storage = self.plan, self.storage
        lines = [f"state->sample = {int(plan.buffer[SAMPLE])};"]
        for name, member in storage.params.items():
            values = plan.numbers[name].ravel().tolist()
            lines.append(storage.assignment(f"state->params.{member}", values, name))
        for slot, target in storage.kept.items():
            cells = plan.buffer[slot.cells]
            if slot.role not in ("scratch", "constant") and any(cells.tobytes()):
                lines.append(storage.assignment(target, cells.tolist(), f"{slot.name}_start"))
        return lines

    def _step(self) -> list[str]:
        plan, storage, file = self.plan, self.storage, self.file
        lines = [f"{self.prefix}_inputs input;" if storage.inputs else "(void)inputs;"]
        for slot, name in storage.inputs.items():
            loop, index = _each(slot)
            lines.append(
                f"{loop}input.{name}{index} = {file.helper('reading')}(inputs->{name}{index});"
            )
        for slot, name in storage.param_of.items():
            if slot in storage.kept:
                given = f"{storage.kept[slot]}, {slot.size}, state->params.{storage.params[name]}"
                lines.append(f"{file.helper('fill')}({given});")
        body: list[str] = []
        for node in plan.flat.nodes:
            if own := self._node(node):
                is_block = node.kind == "block" or node.term is None or not node.term.text
                what = node.block.type_name if is_block or not node.term else node.term.text
                body += "", *comment(f"{node.path}: {what}", 1), *own
        body.append("")
        for name, slot in plan.flat.outputs.items():
            target = f"outputs->{self.outputs[name]}"
            if slot.size > 1:
                body.append(
                    f"{file.helper('copy')}({target}, {slot.size}, {storage.pointer(slot)});"
                )
            else:
                body.append(f"{target} = {storage.number(slot) if slot.size else 'NAN'};")
        for tap in plan.flat.alarms:
            body += c_alarms.CAlarm(
                storage, tap, f"outputs->alarms.{self.alarms[tap.name]}"
            ).lines()
        if any(step.parameters for step in plan.steps.values()):
            lines.append(f"{file.real} fault = 0;")
        if storage.inputs and not any("input." in line and "/*" not in line for line in body):
            lines.append("(void)input;")
        return lines + body + ["(void)outputs;"] * (not self.outputs and not self.alarms)

    def _node(self, node: Node) -> list[str]:
        storage, lines, initial = self.storage, self._call(node), self.plan.flat.initial

        def holds(slot: Slot) -> str:
            return f"{self.file.helper('holds')}({storage.number(slot)})"

        def stop(condition: str, status: str) -> str:
            return f"if ({condition}) return state->status = {self.prefix.upper()}_{status};"

        if self.plan.steps[node].parameters:
            lines.append(stop("fault != 0", "FAILED"))
        if (due := due_slot(node)) and due in storage.kept:
            lines.append(stop(holds(due), "NEEDS_FIT"))
        memory = [x for x in node.slots_of("output", "state").values() if x in storage.kept]
        if node.enable:
            events = [
                storage.assignment(storage.kept[slot], [0.0] * slot.size, "")
                for slot in memory
                if slot.event
            ]
            otherwise = ["} else {", *indented(events)] if events else []
            lines = [f"if ({holds(node.enable)}) {{", *indented(lines), *otherwise, "}"]
        if (reset := self.plan.reset_of(node)) and memory:
            resets = [
                storage.assignment(storage.kept[x], initial[x.cells].tolist(), f"{x.name}_reset")
                for x in memory
            ]
            lines = [f"if ({holds(reset)}) {{", *indented(resets), "}", *lines]
        return lines

    def _call(self, node: Node) -> list[str]:
        storage, step, real = self.storage, self.plan.steps[node], self.file.real
        block, given, members = storage.blocks[node], [], []
        if not step.body:
            return []
        for name, field in block.fields.items():
            slot = node.slots[name]
            if field.owner == "self":
                continue
            if field.is_whole:
                value = (
                    "state->sample" if slot.role == "clock" else f"(int64_t){storage.number(slot)}"
                )
                members.append(f"int64_t {field.name};")
            elif field.is_array:
                value = storage.pointer(slot)
                is_written = any(memory.name == name for memory in step.written)
                members.append(f"{'const ' * (not is_written)}{real} *{field.name};")
            else:
                value = storage.number(slot)
                members.append(f"{real} {field.name};")
            given.append(f".{field.name} = {value},")
        if members and block.input_type not in self._input_types:
            self._input_types.add(block.input_type)
            self.file.functions += struct(block.input_type, members)
        name = block.function(step, summary(node.block) if node.block.__doc__ else "")
        arguments = {
            "self": f"&{storage.homes.get(node)}",
            "in": f"&({block.input_type}){{{' '.join(given)[:-1]}}}",
        }
        fault = ["&fault"] * len(step.parameters)
        line = f"{name}({', '.join([*(arguments[x] for x in block.fields.owners(step)), *fault])});"
        if len(line) <= 92 or not given:
            return [line]
        head, _, tail = line.partition(" ".join(given)[:-1])
        return [head, *indented(given), tail]

    def _main(self) -> str:
        flat, reads, prints = self.plan.flat, [], []
        for slot, name in self.storage.inputs.items():
            loop, index = _each(slot)
            reads.append(f"{loop}inputs.{name}{index} = read_cell(&end, &cells);")
        for name, slot in flat.outputs.items():
            first = f"{'&' * (slot.size <= 1)}outputs.{self.outputs[name]}"
            prints.append(f"print_numbers({first}, {slot.size});")
        alarms = [
            f"if (outputs.alarms.{member}.raised) "
            f"printf(ALARM_LINE, {string(name)}, (long long)state.sample);"
            for name, member in self.alarms.items()
        ]
        return self.filled(
            "main.c",
            count=sum(slot.size for slot in self.storage.inputs),
            reads=folded(indented(reads or ["(void)read_cell(&end, &cells);", "cells = 0;"], 2)),
            prints=folded(indented(prints or ["print_numbers(0, 0);"], 3)),
            alarms=folded(indented(alarms, 2)),
        )


def _each(slot: Slot) -> tuple[str, str]:
    """A loop over a slot's elements and the index in it, or nothing for a scalar."""
    return (f"for (int32_t i = 0; i < {slot.size}; i++) ", "[i]") if slot.size > 1 else ("", "")
