"""From a graph file to a sketch. It follows the file, so a bank or an expression is one box."""

from __future__ import annotations

import ast
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from faultgraph.core.block import Block, Composite
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.build.replacing import Variant, resolve
from faultgraph.graph.describe.reference import summary
from faultgraph.graph.describe.references import as_tree, has_units, is_delay, is_plain, references
from faultgraph.graph.read.document import ALARM_RULES, Document
from faultgraph.graph.read.yaml_text import Section
from faultgraph.view.diagram.sizes import Sizes
from faultgraph.view.diagram.sketch import Box, Frame, Kind, Net, Sketch, Wire
from faultgraph.view.values import as_text


class Sketcher:
    def __init__(
        self,
        graph: Blueprint,
        sizes: Sizes,
        is_open: Callable[[str], bool],
        all_ports: bool = False,
    ) -> None:
        self.graph = graph
        self.all_ports = all_ports
        self.sizes = sizes
        self.is_open = is_open
        self.sketch = Sketch(graph.name, graph.description)
        self.late: dict[Wire, str] = {}
        """The wires into ports that read one sample late, each with the path of that port."""
        self.pending: list[Callable[[], object]] = []
        self._nets: dict[tuple[Box, str], Net] = {}
        top = Level(self, graph.document)
        top.draw_ends()
        while self.pending:
            self.pending.pop(0)()
        document = graph.document
        blanks = [i for i, line in enumerate(document.text.splitlines(), 1) if not line.strip()]
        for box in self.sketch.boxes:
            box.line = document.blocks.place_of(box.path.partition(".")[0]).line
            box.paragraph = bisect(blanks, box.line)

    def add(self, box: Box) -> Box:
        self.sketch.boxes.append(box)
        return box

    def net(self, box: Box, port: str, *paths: str) -> Net:
        """The net at a port. Its signal is the first of the paths that exists."""
        if (box, port) not in self._nets:
            signal = next((path for path in paths if self.sizes.has(path)), "")
            self._nets[box, port] = Net(box, port, signal, self.sizes.size(signal))
        return self._nets[box, port]

    def connect(self, net: Net, box: Box, port: str) -> Wire:
        self.sketch.wires.append(Wire(net, box, port))
        return self.sketch.wires[-1]


class Level:
    """One use of a graph file: the top one, or a nested one that is drawn open."""

    def __init__(
        self,
        reader: Sketcher,
        document: Document,
        group: Frame | None = None,
        outer: Level | None = None,
        given: dict[str, Any] | None = None,
    ) -> None:
        self.reader = reader
        self.document = document
        self.group = group
        self.outer = outer
        self.given = given or {}
        self.prefix = f"{group.path}." if group else ""
        self.known: dict[tuple[str, str], Net | None] = {}
        self.entries: dict[str, Level | tuple[Box, str]] = {}
        """For each entry with a type: its open graph, or its box and first output."""
        if outer is None:
            for name in document.inputs:
                box = self.box("input", name, name)
                self.known["name", name] = reader.net(box, "", self.own_path(name))
        for name, state in document.states.items():
            self.state(name, state)
        for name, entry in document.blocks.items():
            if isinstance(entry, Section):
                self.entries[name] = self.entry(name, entry)
            else:
                reader.pending.append(partial(self.named, name))

    def box(self, kind: Kind, name: str, title: str = "", detail: str = "") -> Box:
        return self.reader.add(Box(kind, self.prefix + name, title, detail, self.group))

    def state(self, name: str, state: Section) -> None:
        """An integrator, with its derivative written in it. It needs no wire to itself."""
        box = self.box("expression", name, name, f"d/dt = {as_text(state['derivative'])}")
        box.is_state, box.doc = True, f"A state, which starts from {as_text(state['initial'])}."
        self.known["name", name] = self.reader.net(box, "", self.own_path(name))
        self.reader.pending.append(partial(self.feed, box, state["derivative"]))

    def own_path(self, name: str) -> str:
        """The path of an input or an expression, unless an output has taken its name."""
        return self.prefix + name if self.document.outputs.get(name, name) == name else ""

    def draw_ends(self) -> None:
        ends: list[tuple[Kind, str, Any]] = [
            ("output", name, value) for name, value in self.document.outputs.items()
        ]
        ends += [("alarm", name, alarm["when"]) for name, alarm in self.document.alarms.items()]
        for kind, name, value in ends:
            tree = as_tree(value)
            is_wire = is_plain(tree) and self.varies(tree)
            box = self.box(kind, name, name, "" if is_wire else as_text(value))
            self.feed(box, value)
            if kind == "alarm":
                alarm = self.document.alarms[name]
                rules = {key: alarm[key] for key in ALARM_RULES if alarm.get(key) is not None}
                box.notes = [f"{key}: {as_text(rule)}" for key, rule in rules.items()]
                self.feed(box, list(rules.values()), but=self.sources(tree))

    def entry(self, name: str, table: Section) -> Level | tuple[Box, str]:
        path = self.prefix + name
        table, kind = resolve(self.reader.graph.recipe.files, table, self.document)
        assert kind is not None
        given = {key: table[key] for key in table if key not in ("type", "each")}
        given |= table.get("each") or {}
        copies = self.reader.sizes.copies(path) if "each" in table else ""
        if not isinstance(kind, Document):
            box = self.box("block", name, name, kind.type_name)
            box.doc, ports = summary(kind), list(kind.fields_of("output"))
        elif not self.reader.is_open(path):
            box = self.box("graph", name, name, Path(table["type"]).stem)
            box.doc, ports = kind.description, [*kind.outputs, *kind.alarms]
            for inner, new in table.replaced.items() if isinstance(table, Variant) else ():
                what = Path(new["type"]).stem if isinstance(new, Section) else as_text(new)
                box.notes.append(f"{inner} → {what}")
        else:
            return self.opened(name, kind, given, copies)
        box.copies = copies
        if self.reader.all_ports:
            box.open_outputs = ports
            box.open_inputs = [key for key in _inputs_of(kind) if key not in given]
        self.reader.pending.append(lambda: self.wire(box, kind, given))
        return box, next(iter(ports), "")

    def opened(self, name: str, document: Document, given: dict[str, Any], copies: str) -> Level:
        title = f"{name}: {Path(document.file).stem}" + (f" × {copies}" if copies else "")
        group = Frame(self.prefix + name, title, self.group)
        self.reader.sketch.groups.append(group)
        for key in ("enable", "reset", "every"):
            if key in given and key not in (*document.params, *document.inputs):
                box = self.reader.add(Box("output", f"{group.path}.{key}", key, group=group))
                box.detail = as_text(given[key])
                self.reader.pending.append(partial(self.feed, box, given[key]))
        return Level(self.reader, document, group, self, given)

    def wire(self, box: Box, kind: type[Block] | Document | None, given: dict[str, Any]) -> None:
        for key, value in given.items():
            field = kind.fields.get(key) if isinstance(kind, type) else None
            tree, path = as_tree(value), f"{box.path}.{key}"
            if isinstance(field, Composite):
                self.composite(box, key, value)
            elif (field and field.role == "setting") or not self.varies(tree):
                text = self.setting(value, path)
                box.notes.append(f"{key}: {text}" if "=" in text else f"{key} = {text}")
            elif not any(map(self.varies, references(tree))):
                box.notes.append(f"{key}: {as_text(value)}")
            elif net := self.value(value, path):
                wire = self.reader.connect(net, box, key)
                if field and field.delayed:
                    self.reader.late[wire] = path

    def composite(self, box: Box, key: str, value: Any) -> None:
        if not isinstance(value, Section):
            box.notes.append(f"{key} = {as_text(value)}")
        elif key == "model":
            box.notes.append(f"states: {', '.join(value['states'])}")
        elif key == "params":
            self.wire(box, None, value)
        else:
            box.notes += [f"{name}: {as_text(row)}" for name, row in value.items()]

    def setting(self, value: Any, path: str) -> str:
        """A constant in words: the value of the param that it names, if it names one."""
        if isinstance(value, str) and value in self.document.params:
            if self.outer and value in self.given:
                return self.outer.setting(self.given[value], path)
            params = self.reader.graph.params if self.outer is None else {}
            value = params.get(value, self.document.params[value].default)
        is_worked_out = isinstance(value, str) and not has_units(as_tree(value))
        number = self.reader.sizes.constant(path) if is_worked_out else None
        return as_text(value) if number is None else f"{number:.4g}"

    def varies(self, tree: ast.expr, seen: frozenset[str] = frozenset()) -> bool:
        """Whether an expression is a signal rather than a constant."""
        for name in {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}:
            entry = self.document.blocks.get(name)
            if name in ("sample", "previous") or isinstance(entry, Section):
                return True
            is_time = name in ("time", "dt") and name not in self.document.params and entry is None
            if name in self.document.states or (is_time and name not in self.given):
                return True
            if name in self.given and self.outer:
                if self.outer.varies(as_tree(self.given[name])):
                    return True
            elif name in self.document.inputs or (
                name in self.document.blocks
                and name not in seen
                and self.varies(as_tree(entry), seen | {name})
            ):
                return True
        return False

    def value(self, value: Any, path: str, title: str = "", section: str = "key") -> Net | None:
        """The net that carries a value: a port's own, or that of a new box for the expression."""
        key, tree = (section, path), as_tree(value)
        if key not in self.known:
            self.known[key] = None
            if is_plain(tree):
                self.known[key] = net = next(self.sources(tree, path), None)
                if net and section == "name" and is_delay(tree):
                    net.box.title = net.box.title or title
            elif self.varies(tree):
                box = self.reader.add(Box("expression", path, title, as_text(value), self.group))
                own = self.own_path(title) if section == "name" else path
                self.known[key] = self.reader.net(box, "", own)
                self.reader.pending.append(lambda: self.feed(box, value))
        return self.known[key]

    def feed(self, box: Box, value: Any, but: Iterable[Net] = ()) -> None:
        drawn = set(but)
        for net in self.sources(as_tree(value)):
            if net.box is not box and net not in drawn:
                self.reader.connect(net, box, _port_for(net))

    def sources(self, tree: ast.expr, path: str = "") -> Iterator[Net]:
        nets = [
            self.delayed(node.args[0], path) if isinstance(node, ast.Call) else self.port(node)
            for node in references(tree)
        ]
        return iter(dict.fromkeys(net for net in nets if net))

    def delayed(self, tree: ast.expr, path: str) -> Net:
        text = ast.unparse(tree)
        if not self.known.get(("previous", text)):
            box = self.box("delay", f"previous({text})")
            net = self.known["previous", text] = self.reader.net(box, "", path, box.path)

            def feed() -> None:
                if source := self.value(text, f"{box.path}.store.x"):
                    self.reader.connect(source, box, "")
                    name = f"{self.prefix}previous({source.signal.removeprefix(self.prefix)})"
                    net.signal = net.signal or (name if self.reader.sizes.has(name) else "")
                    net.size = source.size

            self.reader.pending.append(feed)
        found = self.known["previous", text]
        assert found is not None
        return found

    def port(self, node: ast.expr) -> Net | None:
        names = []
        while isinstance(node, ast.Attribute | ast.Subscript):
            names += [node.attr] if isinstance(node, ast.Attribute) else []
            node = node.value
        assert isinstance(node, ast.Name)
        return self.named(node.id, *reversed(names))

    def named(self, name: str, *ports: str) -> Net | None:
        entry = self.entries.get(name)
        if isinstance(entry, Level):
            return entry.member(*ports)
        if entry:
            if ports[-1:] == ("T",) and not self.reader.sizes.has(
                ".".join([entry[0].path, *ports])
            ):
                ports = ports[:-1]  # a transpose
            port = ".".join(ports) or entry[1]
            return self.reader.net(entry[0], port, f"{entry[0].path}.{port}")
        if name in self.document.blocks:
            return self.value(self.document.blocks[name], self.prefix + name, name, "name")
        if name in self.given and self.outer:
            return self.outer.value(self.given[name], self.prefix + name)
        return self.known.get(("name", name))

    def member(self, *names: str) -> Net | None:
        """What the graph around this one reads as `this.name`."""
        ends = {name: alarm["when"] for name, alarm in self.document.alarms.items()}
        ends |= self.document.outputs
        name = names[0] if names else next(iter(self.document.outputs or ends))
        if name in ends:
            return self.value(ends[name], self.prefix + name, name, "end")
        return self.named(*names)


def _inputs_of(kind: type[Block] | Document) -> list[str]:
    if isinstance(kind, Document):
        return list(kind.inputs)
    return [key for key, field in kind.fields_of("input").items() if field.required]


def _port_for(net: Net) -> str:
    """An expression has no named ports: each of its wires gets one of its own."""
    return f"{net.box.path}.{net.port}"
