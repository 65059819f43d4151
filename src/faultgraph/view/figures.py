"""Making and saving a matplotlib figure."""

from io import BytesIO

from matplotlib.figure import Figure

from faultgraph.core.files import Destination, check_destination, write
from faultgraph.core.wording import one_line, shorten

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def new_figure(width: float, height: float, is_for_screen: bool) -> Figure:
    """One for the screen belongs to pyplot, so that `show` and notebooks find it."""
    if is_for_screen:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="constrained")
    return Figure(figsize=(width, height), layout="constrained")


def finished(figure: Figure, path: Destination | None, title: str = "") -> Figure:
    """Give it its title, and write it if there is a path."""
    if title:
        figure.suptitle(title, x=0.005, ha="left", weight="bold")
    if path is not None:
        file = BytesIO()
        figure.savefig(file, format=check_destination(path, FORMATS), dpi=120)
        write(path, file.getvalue())
    return figure


def plain(text: str, most: int = 60) -> str:
    """A user's text, such that matplotlib reads no mathematics into it."""
    return shorten(one_line(text), most).replace("$", r"\$")
