"""Which signals make a useful picture of a run: data, outputs, and statistics with thresholds."""

import ast
from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Literal, NamedTuple

from faultgraph.debug.detectors import THRESHOLD_PORTS
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.terms import Apply, Fixed, Port, Term
from faultgraph.graph.flat import FlatGraph, Node, Slot
from faultgraph.view.expressions import as_tree, references

MOST_INPUTS = 4
MOST_OUTPUTS = 4
MOST_STATISTICS = 4
LOGIC = ("any", "all", "and", "or", "not", "<", "<=", ">", ">=", "==", "!=")


class Subject(NamedTuple):
    """What one panel shows. The signal and the threshold are paths or expressions."""

    signal: str
    role: Literal["input", "output", "statistic"]
    threshold: str | None = None


def choose(graph: Blueprint, flat: FlatGraph, names: Sequence[str] | None = None) -> list[Subject]:
    """A subject for each of some paths or globs, or by default the most telling ones."""
    statistics = statistics_of(graph, flat)
    if names is not None:
        return [subject_of(path, flat, statistics) for path in flat.matching(names)]
    limits = [_cells(subject.threshold or "", flat) for subject in statistics]
    names = [name for name in flat.outputs if _cells(name, flat) not in limits]
    outputs = [subject_of(name, flat, statistics) for name in names]
    return [
        *[Subject(name, "input") for name in graph.inputs][:MOST_INPUTS],
        *[subject for subject in outputs if subject.role == "output"][:MOST_OUTPUTS],
        *statistics[:MOST_STATISTICS],
    ]


def statistics_of(graph: Blueprint, flat: FlatGraph) -> list[Subject]:
    found = [*_detectors(flat), *_comparisons(graph)]
    known = [_cells(subject.signal, flat) for subject in found]
    return found + [
        each for each in _inner_comparisons(flat) if _cells(each.signal, flat) not in known
    ]


def subject_of(text: str, flat: FlatGraph, statistics: Sequence[Subject]) -> Subject:
    """A signal that is a detector's statistic, under whatever name, brings its threshold."""
    cells = _cells(text, flat)
    if text in flat.inputs and cells == flat.inputs[text].signal.offsets.ravel().tolist():
        return Subject(text, "input")
    for signal, _, threshold in statistics:
        if _cells(signal, flat) == cells:
            return Subject(text, "statistic", threshold)
    return Subject(text, "output")


def _cells(text: str, flat: FlatGraph) -> object:
    """What is the same for all the names of one signal."""
    return flat.signal(text).offsets.ravel().tolist() if is_path(text, flat) else text


def is_path(text: str, flat: FlatGraph) -> bool:
    return text in flat.outputs or text in flat.signals


def detector_paths(flat: FlatGraph) -> list[str]:
    """What a run that cannot be repeated must record for its picture to be whole."""
    subjects = _detectors(flat)[:MOST_STATISTICS]
    return [path for subject in subjects for path in (subject.signal, subject.threshold) if path]


def _detectors(flat: FlatGraph) -> list[Subject]:
    """Each block with a `statistic` and a `threshold`. The copies of a bank share a panel."""
    found = []
    for node in flat.nodes:
        if node.kind == "block" and "statistic" in node.slots and not _watches_logic(node):
            whole = ".".join(part.partition("[")[0] for part in node.path.split("."))
            path = whole if f"{whole}.statistic" in flat.signals else node.path
            limits = [f"{path}.{port}" for port in THRESHOLD_PORTS]
            limit = next((each for each in limits if each in flat.signals), None)
            found += [Subject(f"{path}.statistic", "statistic", limit)] if limit else []
    return sorted(
        dict.fromkeys(found), key=lambda subject: flat.signal(subject.signal).offsets.size
    )


def _watches_logic(node: Node) -> bool:
    """A detector on a true-or-false signal only tidies up another's alarms."""
    if "x" not in node.slots:
        return False
    slot = node.slots["x"].root
    term = slot.writer.term if slot.writer else None
    return slot.event or (isinstance(term, Apply) and term.operator in LOGIC)


def _inner_comparisons(flat: FlatGraph) -> list[Subject]:
    """Plain comparisons that reach an alarm from a nested graph, or through a block's `when`."""
    found, seen = [], set()
    pending: list[Term | Slot] = [tap.when for tap in flat.alarms]
    while pending:
        match item := pending.pop(0):
            case Slot() if (writer := item.root.writer) and writer not in seen:
                seen.add(writer)
                if source := writer.term or writer.slots.get("when"):
                    pending.append(source)
            case Port():
                pending.append(flat.slot_of(item))
            case Apply("and" | "or" | "not" | "any" | "all", parts):
                pending += parts
            case Apply(">" | ">=" | "<" | "<=", (Port() as x, limit)) if is_path(x.text, flat):
                if isinstance(limit, Fixed) and not limit.value.ndim and isfinite(limit.value):
                    found.append(Subject(x.text, "statistic", repr(float(limit.value))))
                elif isinstance(limit, Port) and is_path(limit.text, flat):
                    found.append(Subject(x.text, "statistic", limit.text))
    return list(dict.fromkeys(found))


def _comparisons(graph: Blueprint) -> list[Subject]:
    """The two sides of each comparison that leads to an alarm, as in `abs(x) > 3 * sigma`."""
    document, seen = graph.document, set()

    def signals_in(tree: ast.expr) -> int:
        return sum(ast.unparse(each) not in document.params for each in references(tree))

    def search(tree: ast.expr) -> Iterator[Subject]:
        match tree:
            case ast.Compare(left, [ast.Gt() | ast.GtE() | ast.Lt() | ast.LtE()], [right]):
                sides = [left, right] if signals_in(left) else [right, left]
                if signals_in(sides[0]):
                    yield Subject(ast.unparse(sides[0]), "statistic", ast.unparse(sides[1]))
            case ast.BoolOp(values=parts) | ast.Call(ast.Name("any" | "all"), parts):
                for part in parts:
                    yield from search(part)
            case ast.UnaryOp(ast.Not(), part):
                yield from search(part)
            case ast.Name(name) if name not in seen:
                seen.add(name)
                yield from search(as_tree(document.blocks.get(name)))

    conditions = [as_tree(alarm["when"]) for alarm in document.alarms.values()]
    return list(dict.fromkeys(subject for tree in conditions for subject in search(tree)))
