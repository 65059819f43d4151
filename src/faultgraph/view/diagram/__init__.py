"""A graph as a block diagram.

`reading` turns the file into a sketch, `folding` makes a large one smaller, `placing` has Graphviz
arrange it, `routing` squares the wires, and `layout` makes the marks that `svg` and
`printing` write.
"""

from collections.abc import Collection, Mapping
from functools import cached_property

from faultgraph.core.errors import UsageError, suggest
from faultgraph.core.files import Destination, check_destination, write
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form
from faultgraph.view.diagram.dot import to_dot
from faultgraph.view.diagram.folding import lay_out_folded
from faultgraph.view.diagram.layout import lay_out
from faultgraph.view.diagram.loops import mark_returns
from faultgraph.view.diagram.marks import Drawing
from faultgraph.view.diagram.reading import Sketcher
from faultgraph.view.diagram.sizes import Sizes
from faultgraph.view.diagram.svg import to_svg

FORMATS = ("svg", "png", "pdf", "dot", "gv")
MOST_BOXES = 400

Expand = bool | str | Collection[str]


class Diagram:
    """The picture of a graph. In a notebook it shows itself.

    Examples:
        >>> diagram = fg.load("rls_cusum").draw()
        >>> diagram.save("chain.svg")
        >>> "estimator" in diagram.dot
        True
    """

    def __init__(
        self,
        graph: Blueprint,
        expand: Expand = False,
        forms: Mapping[str, Form] | None = None,
        is_live: bool = False,
        all_ports: bool = False,
    ) -> None:
        wanted = [expand] if isinstance(expand, str) else [] if isinstance(expand, bool) else expand

        def is_open(path: str) -> bool:
            return expand is True or any(f"{each}.".startswith(f"{path}.") for each in wanted)

        reader = Sketcher(graph, Sizes(graph, forms), is_open, all_ports)
        self.sketch = sketch = reader.sketch
        self._is_live = is_live
        self._folds = not (expand or is_live or all_ports)
        nested = [group.path for group in sketch.groups]
        nested += [box.path for box in sketch.boxes if box.kind == "graph"]
        for path in wanted:
            if path not in nested:
                hint = suggest(path, nested)
                raise UsageError(f"{graph.name} has no nested graph '{path}' to expand. {hint}")
        mark_returns(sketch, reader.late)

    @cached_property
    def drawing(self) -> Drawing:
        if len(self.sketch.boxes) > MOST_BOXES:
            raise UsageError(
                f"{self.sketch.name} has {len(self.sketch.boxes)} boxes, and a picture takes at "
                f"most {MOST_BOXES}. Keep some of them in closed nested graphs, or write DOT."
            )
        return lay_out_folded(self.sketch) if self._folds else lay_out(self.sketch, self._is_live)

    @property
    def svg(self) -> str:
        return to_svg(self.drawing)

    @property
    def dot(self) -> str:
        return to_dot(self.sketch)

    def save(self, path: Destination) -> None:
        """Write it as SVG, PNG, PDF or DOT, by the ending of the path."""
        format = check_destination(path, FORMATS)
        if format in ("png", "pdf"):
            from faultgraph.view.diagram.printing import to_bytes

            write(path, to_bytes(self.drawing, format))
        else:
            write(path, self.svg if format == "svg" else self.dot)

    def _repr_svg_(self) -> str:
        return self.svg


def draw(graph: Blueprint, path: Destination | None = None, *, expand: Expand = False) -> Diagram:
    """The diagram of a graph. `expand` opens all the nested graphs, or those that it names."""
    diagram = Diagram(graph, expand)
    if path is not None:
        diagram.save(path)
    return diagram


def notebook_svg(graph: Blueprint) -> str | None:
    """The diagram, or None where it cannot be drawn, so that a notebook shows plain text."""
    try:
        return Diagram(graph).svg
    except UsageError:
        return None
