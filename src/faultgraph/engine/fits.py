"""One-off fits: a `step` sets its `Due` field, and the engine calls the block's `fit` in Python."""

from faultgraph.core.block import Block, Due
from faultgraph.core.errors import FaultgraphWarning
from faultgraph.graph.flat import Node, Slot

Notice = str | FaultgraphWarning
"""What a fit tells the user, after the block's path: a note, or a warning."""


def due_slot(node: Node) -> Slot | None:
    """The flag by which a node asks for its fit, if it has one."""
    fields = node.block.fields.items()
    return next((node.slots[name] for name, field in fields if isinstance(field, Due)), None)


def run_fit(node: Node, block: Block, notices: list[Notice]) -> None:
    for message in block.fit() or ():  # type: ignore[attr-defined]
        text = f"{node.path}: {message}"
        notices.append(FaultgraphWarning(text) if isinstance(message, Warning) else text)
