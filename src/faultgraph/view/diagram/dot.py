"""A sketch in the DOT language, to be restyled or laid out with other tools."""

from faultgraph.core.wording import one_line
from faultgraph.view.diagram.faces import COLOURS
from faultgraph.view.diagram.marks import RETURN, WIRE
from faultgraph.view.diagram.sketch import Box, Frame, Net, Sketch


def to_dot(sketch: Sketch) -> str:
    names = {box: f"n{index}" for index, box in enumerate([*sketch.boxes, *sketch.returning])}

    def body(group: Frame | None, indent: str) -> list[str]:
        lines = [f"{indent}{names[box]} [{_looks(box)}];" for box in names if box.group is group]
        for index, inner in enumerate(sketch.groups):
            if inner.outer is group:
                lines.append(f"{indent}subgraph cluster{index} {{")
                lines.append(f"{indent}  label={_quoted(inner.title)};")
                lines += [*body(inner, indent + "  "), f"{indent}}}"]
        return lines

    def edge(net: Net, box: Box, port: str, is_return: bool) -> str:
        ports = " → ".join(filter(None, [net.port, port if box.kind in ("block", "graph") else ""]))
        looks = f"label={_quoted(ports, net.size)}, penwidth={2 if net.size else 1}"
        if is_return:
            return f'  {names[box]} -> {names[net.box]} [{looks}, dir=back, color="{RETURN}"];'
        return f"  {names[net.box]} -> {names[box]} [{looks}];"

    lines = [
        f"digraph {_quoted(sketch.name)} {{",
        '  graph [rankdir=LR, fontname="Helvetica"];',
        '  node [fontname="Helvetica", fontsize=12];',
        f'  edge [fontname="Helvetica", fontsize=10, color="{WIRE}"];',
        *body(None, "  "),
        *(edge(wire.net, wire.box, wire.port, wire.is_return) for wire in sketch.wires),
        *(edge(net, delay, "", True) for delay, net in sketch.returning.items()),
    ]
    return "\n".join([*lines, "}\n"])


def _looks(box: Box) -> str:
    fill, stroke = COLOURS[box.kind]
    title = f"{box.title} × {box.copies}" if box.copies else box.title
    label = _quoted(title, "z⁻¹") if box.kind == "delay" else _quoted(title, box.detail, *box.notes)
    style = "filled,rounded" if box.kind in ("input", "output", "alarm") else "filled"
    shape = "box3d" if box.copies else "box"
    return f'label={label}, shape={shape}, style="{style}", fillcolor="{fill}", color="{stroke}"'


def _quoted(*lines: str) -> str:
    """A string of some lines, in which neither DOT's escapes nor its entities take effect."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(one_line(line[:500]).translate(escapes) for line in lines if line) + '"'
