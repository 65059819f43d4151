"""A drawing as PNG or PDF, by way of matplotlib."""

from io import BytesIO

from matplotlib import font_manager, patches
from matplotlib.figure import Figure

from faultgraph.core.wording import one_line
from faultgraph.view.diagram.marks import FONTS, Drawing, Line, Polygon, Rectangle, Text

MOST_PIXELS = 40e6


def to_bytes(drawing: Drawing, format: str) -> bytes:
    figure = Figure(figsize=(drawing.width / 72, drawing.height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, drawing.width), ylim=(drawing.height, 0))
    axes.set_axis_off()
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = [family for family in FONTS if family in installed]
    # The boxes are sized for Helvetica, and matplotlib's own font is wider.
    scale = 0.87 if families[0] == FONTS[-1] else 1.0
    marks = (mark for part in drawing.parts for mark in part.marks)
    for order, mark in enumerate(marks):
        if isinstance(mark, Text):
            axes.text(
                *mark.at,
                one_line(mark.text),
                family=families,
                size=mark.font.size * scale,
                color=mark.font.colour,
                weight="bold" if mark.font.bold else "normal",
                style="italic" if mark.font.italic else "normal",
                ha={"start": "left", "middle": "center", "end": "right"}[mark.anchor],
                parse_math=False,
                zorder=order,
            )
        elif isinstance(mark, Rectangle):
            style = f"round,pad=0,rounding_size={mark.radius}"
            box = patches.FancyBboxPatch(mark.at, mark.width, mark.height, style)
            box.set(facecolor=mark.fill, edgecolor=mark.stroke, linewidth=mark.line, zorder=order)
            axes.add_artist(box)
        elif isinstance(mark, Line):
            x, y = zip(*mark.points, strict=True)
            axes.plot(x, y, color=mark.stroke, linewidth=mark.line, zorder=order)
        elif isinstance(mark, Polygon):
            axes.add_artist(patches.Polygon(mark.points, color=mark.fill, lw=0, zorder=order))
    zoom = min(2.0, (MOST_PIXELS / (drawing.width * drawing.height)) ** 0.5, 3e4 / drawing.width)
    file = BytesIO()
    figure.savefig(file, format=format, dpi=72 * zoom, facecolor="white")
    return file.getvalue()
