"""Line plots in braille characters, each of which is two dots wide and four high."""

from collections.abc import Mapping, Sequence

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.wording import printable
from faultgraph.debug.wording import number

ROWS = 10
BLANK = 0x2800
DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
COLOURS = (36, 33, 35, 32, 34, 31)


def plot(
    curves: Mapping[str, Array], first: int, alarms: Sequence[int], width: int, colour: bool
) -> list[str]:
    """Curves of one length on one scale, the first value being that of the sample `first`."""
    values = np.array(list(curves.values()), ndmin=2)
    count, finite = values.shape[1], values[np.isfinite(values)]
    if not finite.size:
        return ["There is no finite value to plot."]
    low, high = float(finite.min()), float(finite.max())
    ticks = {0: number(high), ROWS - 1: number(low)} if high > low else {ROWS // 2: number(low)}
    margin = max(map(len, ticks.values()))
    columns = max(10, width - margin - 3)

    def paint(text: str, curve: int) -> str:
        return f"\x1b[{COLOURS[curve % len(COLOURS)]}m{text}\x1b[0m" if colour else text

    layers = np.array([_characters(curve, low, high, columns) for curve in values])
    codes, owners = np.bitwise_or.reduce(layers), (layers > 0).argmax(axis=0)
    lines = []
    for row in range(ROWS):
        cells = zip(codes[row], owners[row], strict=True)
        text = "".join(paint(chr(BLANK + code), owner) if code else " " for code, owner in cells)
        lines.append(
            f"{ticks.get(row, ''):>{margin}} {'┤' if row in ticks else '│'}{text}".rstrip()
        )
    axis, gaps = np.full(columns, "─"), np.flatnonzero(~np.isfinite(values).all(axis=0))
    axis[_dot_of(gaps, count, columns) // 2] = "?"
    axis[_dot_of(np.array(alarms, dtype=int) - first, count, columns) // 2] = "^"
    lasts = [f"{printable(name)} = {number(curve[-1])}" for name, curve in curves.items()]
    legend = [paint(text, i) for i, text in enumerate(lasts)]
    legend += ["^ alarm"] * bool(alarms) + ["? not finite"] * bool(len(gaps))
    indent, last = " " * (margin + 1), str(first + count - 1)
    return [
        *lines,
        f"{indent}└{''.join(axis)}",
        f"{indent} {first}{last:>{columns - len(str(first))}}",
        f"{indent} {'   '.join(legend)}",
    ]


def _dot_of(rows: np.ndarray, count: int, columns: int) -> np.ndarray:
    dots: np.ndarray = np.rint(rows * (2 * columns - 1) / max(count - 1, 1))
    return dots.astype(int)


def _characters(curve: Array, low: float, high: float, columns: int) -> np.ndarray:
    """Each column of dots spans all of its samples, so that no spike is lost."""
    curve = np.where(np.isfinite(curve), curve, np.nan)
    # Halves, because the whole range may be more than a float can hold.
    share = (high / 2 - curve / 2) / (high / 2 - low / 2) if high / 2 > low / 2 else curve * 0 + 0.5
    depth, dots = share * (4 * ROWS - 1), _dot_of(np.arange(len(curve)), len(curve), columns)
    edges = np.interp(np.arange(2 * columns + 1) - 0.5, dots, depth)
    top, bottom = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    np.fmin.at(top, dots, depth)
    np.fmax.at(bottom, dots, depth)
    heights = np.arange(4 * ROWS)[:, None]
    is_set = (np.rint(top) <= heights) & (heights <= np.rint(bottom))
    codes: np.ndarray = (is_set.reshape(ROWS, 4, columns, 2) * DOTS[:, None]).sum(axis=(1, 3))
    return codes
