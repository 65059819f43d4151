"""The diagram that is edited. Every entry is a box, whether it is wired and right or not."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from faultgraph.graph.describe.references import as_tree, is_plain, references
from faultgraph.view.diagram.sketch import Box, Kind, Net, Sketch, Wire
from faultgraph.view.editor.outline import EntryForm
from faultgraph.view.values import as_text

MORE = "…"
"""The port that stands for all those that a box does not show."""
OUTPUTS_SHOWN = 2


class Drafter:
    """A box's path is the `id` of its entry, with a key for an expression that feeds one."""

    def __init__(self, name: str, entries: Sequence[EntryForm], size: Callable[[str], str]) -> None:
        self.sketch, self._size = Sketch(name, ""), size
        self._nets: dict[tuple[Box, str], Net] = {}
        self._delays: dict[str, Net] = {}
        boxes = [(entry, self._box(entry)) for entry in entries if entry.section != "params"]
        self._signals = {e.name: (e, box) for e, box in boxes if e.section not in _ENDS}
        for entry, box in boxes:
            self._wire(entry, box)
        for entry, box in boxes:
            self._open_ports(entry, box)

    def _add(self, kind: Kind, path: str, title: str = "", detail: str = "") -> Box:
        self.sketch.boxes.append(Box(kind, path, title, detail))
        return self.sketch.boxes[-1]

    def _box(self, entry: EntryForm) -> Box:
        if entry.section == "inputs":
            box = self._add("input", entry.id, entry.name)
        elif entry.section == "states":
            rate = as_text(entry.values.get("derivative"))
            box = self._add("expression", entry.id, entry.name, f"d/dt = {rate}")
            box.is_state = True
        elif entry.section == "alarms":  # as a block, for its keys to be ports
            box = self._add("block", entry.id, entry.name, "alarm")
        elif entry.type:
            kind: Kind = "graph" if entry.is_graph else "block"
            box = self._add(kind, entry.id, entry.name, Path(entry.type).stem)
            box.copies = "k" * ("each" in entry.values)
        else:
            value = entry.values.get("")
            is_wire = entry.section == "outputs" and is_plain(as_tree(value))
            kind = "output" if entry.section == "outputs" else "expression"
            box = self._add(kind, entry.id, entry.name, "" if is_wire else as_text(value))
        box.doc = entry.doc
        return box

    def _wire(self, entry: EntryForm, box: Box) -> None:
        if box.kind in ("expression", "output"):
            self._feed(box, as_tree(list(entry.values.values())))
        elif box.kind != "input":
            takers = {key.name for key in entry.keys if key.takes_wire}
            each = entry.values.get("each")
            for key, value in (entry.values | (each if isinstance(each, dict) else {})).items():
                tree = as_tree(list(value.values()) if isinstance(value, dict) else value)
                text = as_text(list(value) if isinstance(value, dict) else value)
                if key in takers and (net := self._carrier(tree, f"{box.path}.{key}", text)):
                    self.sketch.wires.append(Wire(net, box, key))

    def _open_ports(self, entry: EntryForm, box: Box) -> None:
        if box.kind in ("input", "expression"):
            box.open_outputs = [""]
        elif box.kind != "output":
            each = entry.values.get("each")
            given = {*entry.values, *(each if isinstance(each, dict) else ())}
            ports = [key.name for key in entry.keys if key.is_port and key.name not in given]
            box.open_inputs, box.open_outputs = [*ports, MORE], [*entry.outputs][:OUTPUTS_SHOWN]
            if entry.outputs.keys() - {net.port for net in self.sketch.nets_of(box)}:
                box.open_outputs.append(MORE)

    def _carrier(self, tree: ast.expr, path: str, text: str) -> Net | None:
        """The net of a value: a port's own, or that of a new box for the expression."""
        nets = list(self._sources(tree))
        if not nets or is_plain(tree):
            return nets[0] if nets else None
        box = self._add("expression", path, detail=text)
        self._feed(box, tree)
        return Net(box, "", "")

    def _feed(self, box: Box, tree: ast.expr) -> None:
        for net in dict.fromkeys(self._sources(tree)):
            if net.box is not box:
                self.sketch.wires.append(Wire(net, box, f"{net.box.path}.{net.port}"))

    def _sources(self, tree: ast.expr) -> Iterator[Net]:
        for node in references(tree):
            net = self._delayed(node.args[0]) if isinstance(node, ast.Call) else self._port(node)
            yield from [net] if net else []

    def _delayed(self, tree: ast.expr) -> Net | None:
        text = ast.unparse(tree)
        if text not in self._delays and (net := self._carrier(tree, text, text)):
            box = self._add("delay", f"previous({text})")
            self.sketch.wires.append(Wire(net, box, ""))
            self._delays[text] = Net(box, "", "", net.size)
        return self._delays.get(text)

    def _port(self, node: ast.expr) -> Net | None:
        ports: list[str] = []
        while isinstance(node, ast.Attribute | ast.Subscript):
            ports[:0] = [node.attr] if isinstance(node, ast.Attribute) else []
            node = node.value
        if not isinstance(node, ast.Name) or node.id not in self._signals:
            return None
        entry, box = self._signals[node.id]
        if ports[-1:] == ["T"] and "T" not in entry.outputs:
            ports.pop()
        port = ".".join(ports) or next(iter(entry.outputs), "") if entry.type else ""
        signal = f"{entry.name}.{port}".rstrip(".")
        return self._nets.setdefault((box, port), Net(box, port, "", self._size(signal)))


_ENDS = ("outputs", "alarms")
