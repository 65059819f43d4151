"""What a diagram shows, before anything has a place: boxes, wires and open graphs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["input", "block", "graph", "expression", "delay", "output", "alarm", "fold"]


@dataclass(eq=False)
class Frame:
    """A nested graph that is drawn open, as a frame around its boxes."""

    path: str
    title: str
    outer: Frame | None

    @property
    def lineage(self) -> list[Frame]:
        """The groups from the outermost down to this one."""
        return [*(self.outer.lineage if self.outer else []), self]


@dataclass(eq=False)
class Box:
    kind: Kind
    path: str
    title: str = ""
    detail: str = ""
    """A block's type, or the text of an expression."""
    group: Frame | None = None
    copies: str = ""
    """For a bank, how many copies it has."""
    notes: list[str] = field(default_factory=list)
    doc: str = ""
    is_state: bool = False
    open_inputs: list[str] = field(default_factory=list)
    """Ports that are drawn though they have no wire, so that one can be pulled to them."""
    open_outputs: list[str] = field(default_factory=list)
    members: list[Box] = field(default_factory=list)
    """The boxes that a fold stands for."""
    line: int = 0
    """Where its entry stands in the file, and in which of the runs of lines between blank ones."""
    paragraph: int = 0

    @property
    def formula(self) -> str:
        """Its name with its expression or type."""
        sign = " = " if self.kind == "expression" and not self.is_state else ": "
        return sign.join(filter(None, [self.title, self.detail]))


@dataclass(eq=False)
class Net:
    """An output port, with all the wires that leave it."""

    box: Box
    port: str
    signal: str
    """The path that reads it in a running graph; empty if none does."""
    size: str = ""
    is_bus: bool = False
    """Whether it stands for several nets."""


@dataclass(eq=False)
class Wire:
    net: Net
    box: Box
    port: str
    is_return: bool = False
    """Whether it closes a loop, and so runs from right to left."""


@dataclass
class Sketch:
    name: str
    description: str
    boxes: list[Box] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    groups: list[Frame] = field(default_factory=list)
    returning: dict[Box, Net] = field(default_factory=dict)
    """The delays that lie on a return wire, each with the net that feeds it."""

    def nets_of(self, box: Box) -> list[Net]:
        nets = [*(wire.net for wire in self.wires), *self.returning.values()]
        own = list(dict.fromkeys(net for net in nets if net.box is box))
        wired = {net.port for net in own}
        return [*own, *(Net(box, port, "") for port in box.open_outputs if port not in wired)]

    def ports_of(self, box: Box) -> list[str]:
        wired = [wire.port for wire in self.wires if wire.box is box]
        return list(dict.fromkeys([*wired, *box.open_inputs]))
