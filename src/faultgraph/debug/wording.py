"""Values and explanations as text."""

from collections.abc import Iterator, Mapping

import numpy as np

from faultgraph.core.block import Labels
from faultgraph.debug.causes import Cause, Comparison, Value, most_telling_first

MOST_ELEMENTS = 6
MOST_COMPARISONS = 3
MOST_ITEMS = 25


def number(value: float, digits: int = 4) -> str:
    is_whole = abs(value) < 1e15 and float(value).is_integer()
    return str(int(value)) if is_whole else f"{value:.{digits}g}"


def brief(value: Value) -> str:
    """A value in a few characters. Of a long one, the start, and how much of it is not finite."""
    array = np.asarray(value)
    if not array.ndim:
        return number(float(array))
    if array.ndim == 1 and array.size <= MOST_ELEMENTS:
        return f"[{', '.join(map(number, array))}]"
    lost = np.count_nonzero(~np.isfinite(array))
    size = " x ".join(map(str, array.shape)) + (f", {lost} not finite" if lost else "")
    return f"[{', '.join(map(number, array.ravel()[:3]))}{', ...' * (array.size > 3)}] ({size})"


def full(name: str, value: Value, labels: Labels = ()) -> str:
    """A named value with all its elements. A matrix takes a line a row."""
    array = np.asarray(value)
    if not array.ndim:
        return f"{name} = {number(float(array), 10)}"
    if array.ndim == 1:
        numbers = [number(x, 10) for x in array]
        if len(labels) == len(array) > MOST_ELEMENTS:
            pairs = zip(labels, numbers, strict=True)
            return "\n".join([f"{name} =", *(f"  {label}: {text}" for label, text in pairs)])
        return f"{name} = [{', '.join(numbers)}]" + (f"  ({', '.join(labels)})" if labels else "")
    width = max((len(number(x, 6)) for x in array.flat), default=0)
    text = np.array2string(
        array,
        10_000,
        separator=", ",
        formatter={"float": lambda x: f"{number(float(x), 6):>{width}}"},
    )
    return f"{name} =\n{text}"


def listed(values: Mapping[str, Value]) -> str:
    def short(value: Value) -> str:
        array = np.asarray(value)
        return brief(array.flat[0] if array.size and (array == array.flat[0]).all() else value)

    return ", ".join(f"{name} = {short(value)}" for name, value in values.items())


def comparison(item: Comparison) -> str:
    digits = next((n for n in range(4, 18) if number(item.left, n) != number(item.right, n)), 4)
    sides = f"{number(item.left, digits)} {item.operator} {number(item.right, digits)}"
    if np.isnan(item.left) or np.isnan(item.right):
        verdict = "is unknown"
    elif item.operator in ("==", "!=") or item.left == item.right:
        verdict = "holds" if item.holds else "fails"
    else:
        verdict = f"{'holds, by' if item.holds else 'fails, short by'} {number(item.margin)}"
    return f"{item.text}{f' for {item.label}' if item.label else ''}: {sides} {verdict}"


def tree(root: Cause, most: int | None = None) -> list[str]:
    """The lines of an explanation, cut at a depth that leaves about `most` items."""
    depth, level, count = 0, root.causes, 1
    while level and (most is None or depth < 3 or count + len(level) <= most):
        depth, count = depth + 1, count + len(level)
        level = [cause for item in level for cause in item.causes]
    lines = list(_lines(root, None, "", "", depth))
    if level:
        lines.append("... leads further: ask why of that signal, or add `all`.")
    if origin := root.origin:
        lines.append(began(origin))
    return lines


def began(origin: Cause) -> str:
    what = "NaN" if np.isnan(origin.value).any() else "infinity"
    if origin.sample < 0 or origin.source == "start value":
        return f"The {what} began as the initial value of {origin.signal}."
    start = f"The {what} began at sample {origin.sample}"
    if origin.node is None:
        return f"{start}, where the input {origin.signal} is missing in the data."
    port = origin.signal.removeprefix(f"{origin.node}.")
    place = origin.node if port == origin.node else f"block {origin.node}, port {port}"
    inputs = f", from {listed(origin.constants)}" if origin.constants else ""
    return f"{start} in {place} ({origin.source}){inputs}."


def _lines(item: Cause, above: Cause | None, first: str, rest: str, depth: int) -> Iterator[str]:
    when = "" if above and above.sample == item.sample else f" at sample {item.sample}"
    if item.source == "alarm" and above is None:
        yield f"alarm {item.signal} {'fired' if item.value else 'did not fire'}{when}"
    else:
        key = f"{item.key}: " if item.key else ""
        source = f"  ({item.source})" if item.source else ""
        more = " ..." if item.causes and not depth else ""
        value = f"{brief(item.value)}{when if item.sample >= 0 else ''}"
        yield f"{first}{key}{item.signal} = {value}{source}{more}"
    causes = item.causes if depth else []
    for line in _details(item):
        yield f"{rest}{'│ ' if causes else '  '}{line}"
    for cause in causes:
        branch, below = ("└─ ", "   ") if cause is causes[-1] else ("├─ ", "│  ")
        yield from _lines(cause, item, rest + branch, rest + below, depth - 1)


def _details(item: Cause) -> Iterator[str]:
    for text in dict.fromkeys(each.text for each in item.comparisons):
        elements = most_telling_first(each for each in item.comparisons if each.text == text)
        yield from map(comparison, elements[:MOST_COMPARISONS])
        if others := elements[MOST_COMPARISONS:]:
            holding = sum(each.holds for each in others) or "none"
            yield f"and {len(others)} more, of which {holding} hold{'s' * (holding in (1, 'none'))}"
    yield from item.notes
    if item.constants:
        yield f"with {listed(item.constants)}"
    if item.state:
        yield f"state {listed(item.state)}"
