"""Breaks an expression into lines where a reader would: at its weakest, outermost joints."""

import re

from faultgraph.core.wording import shorten
from faultgraph.view.diagram.marks import Font

NARROW = 106
WIDE = 250
MOST_LETTERS = 180
LINE_COST = 2
DEPTH_COST = 1.5
JOINTS = {
    r" (?=and |or )": 0,
    r"(?<=,) ": 0.5,
    r" (?=[<>=!]=? )": 1.5,
    r" (?=[-+] )": 2,
    r" (?=[*/%] )": 4,
    r"(?<=\()": 24,
}


def wrap(text: str, font: Font, most_lines: int = 8) -> list[str]:
    """The cheapest lines, where breaks and excess width both cost. A very long text is cut."""
    text = shorten(text, MOST_LETTERS)
    # A long name needs its width anyway, so it may as well have an operator beside it.
    longest = max(
        (font.width(f"/ (1 + {name}") for name in re.findall(r"\w+\.[\w.]+", text)), default=0
    )
    width = min(max(NARROW, font.width(text) / 3, longest - 12), WIDE)
    if font.width(text) <= width:
        return [text] if text else []
    best: dict[int, tuple[float, list[str]]] = {0: (0, [])}
    for end, cost in [*sorted(_joints(text).items()), (len(text), 0)]:
        choices = []
        for start, (so_far, lines) in best.items():
            line = text[start:end].strip()
            share = font.width(line) / width
            misfit = 60 * (share - 1) ** 2 + 22 * (share - 1) if share > 1 else 3 * (1 - share) ** 2
            choices.append((so_far + cost + misfit + LINE_COST, [*lines, shorten(line, 60)]))
        best[end] = min(choices)
    lines = best[len(text)][1]
    return (
        lines
        if len(lines) <= most_lines
        else [*lines[: most_lines - 1], f"{lines[most_lines - 1]} …"]
    )


def _joints(text: str) -> dict[int, float]:
    """The places where a line may break, each with a cost for its kind and its depth."""
    found = {}
    for pattern, cost in ({"(?<=_)": 0} if text.isidentifier() else JOINTS).items():
        for at in (match.start() for match in re.finditer(pattern, text)):
            depth = sum(map(text[:at].count, "([")) - sum(map(text[:at].count, ")]"))
            found[at] = cost + DEPTH_COST * depth
    return {at: cost for at, cost in found.items() if 0 < at < len(text)}
