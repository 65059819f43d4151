"""Moves some blocks into a graph file of their own, and puts that part in their place."""

import re
import textwrap
from collections.abc import Collection, Iterable

from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.entries import check_name, free_name, located, spelling
from faultgraph.graph.edit.mentions import (
    NAMESPACE,
    Mention,
    check_certain,
    declared,
    is_graph,
    mentions,
)
from faultgraph.graph.edit.spans import Splice, line_end, line_start, spans_of, spliced, values_of
from faultgraph.graph.edit.splicing import written

_COMMENTS_ABOVE = re.compile(r"(?:^ *#.*\n)*\Z", re.MULTILINE)


def wrap(text: str, blocks: Collection[str], name: str) -> tuple[str, str]:
    """The new text, and that of the part `NAME.yaml`. The blocks take their comments along."""
    check_name(text, "blocks", name)
    section = spans_of(text).at(["blocks"])
    if not blocks or not section or section.is_flow:
        raise GraphError("A part is made of some blocks, each of which starts a line of its own.")
    sections, everything = declared(text, *NAMESPACE), mentions(text)
    inside = [each for each in everything if each.path[0] == "blocks" and each.path[1] in blocks]
    params = _with_their_own({each.name for each in inside}, everything, sections)
    incoming = [each for each in inside if each.name not in blocks and each.name not in params]
    outgoing = [each for each in everything if each.name in blocks and each not in inside]
    check_certain(text, incoming + outgoing)
    inputs = _port_names(incoming, {*blocks, *params})
    outputs = _port_names(outgoing, set())

    moved = sorted(_lines(text, "blocks", block) for block in blocks)
    renamed = [_swap(each, inputs[each.signal]) for each in incoming]
    kinds = ", ".join(f"{port}: any" for port in inputs.values())
    part = f"inputs: {{{kinds}}}\n" if inputs else ""
    part += _section("params", (_param(text, param) for param in params))
    part += _section("blocks", (_excerpt(text, lines, renamed) for lines in moved))
    alarms = {each.signal for each in outgoing if _repeats_an_alarm(text, each)}
    ports = {signal: _pair(port, signal) + "\n" for signal, port in outputs.items()}
    part += _section("outputs", (ports[signal] for signal in ports if signal not in alarms))
    part += _section("alarms", (ports[signal] for signal in ports if signal in alarms))

    keys = [f"type: ./{name}.yaml", *(_pair(port, signal, True) for signal, port in inputs.items())]
    keys += [f"{param}: {param}" for param in params]
    first = section.pairs[0][0].start
    entry = f"{text[line_start(text, first) : first]}{name}: {{{', '.join(keys)}}}\n"
    splices = [(*lines, entry if lines == moved[0] else "") for lines in moved]
    splices += [_swap(each, f"{name}.{outputs[each.signal]}") for each in outgoing]
    outer = spliced(text, splices)
    try:
        values_of(outer), values_of(part)
    except GraphError:
        raise GraphError(
            "These blocks share a YAML anchor with others. Choose those too, or write it out."
        ) from None
    return outer, part


def _repeats_an_alarm(text: str, mention: Mention) -> bool:
    """A nested graph's alarm would lose its onset and its kind on the way through an output."""
    is_condition = mention.path[0] == "alarms" and mention.path[2:] in ((), ("when",))
    is_alone = mention.is_whole or text.endswith("any(", 0, mention.start)
    return is_condition and is_alone and bool(mention.port) and is_graph(text, mention.name)


def _with_their_own(names: set[str], found: list[Mention], sections: dict[str, str]) -> list[str]:
    """The params among some names, with those that their defaults read, in the file's order."""
    read = {each.name for each in found if each.path[0] == "params" and each.path[1] in names}
    if read - names:
        return _with_their_own(names | read, found, sections)
    return [name for name in sections if sections[name] == "params" and name in names]


def _port_names(crossing: list[Mention], taken: set[str]) -> dict[str, str]:
    """A name for each signal that crosses the border of the part."""
    names: dict[str, str] = {}
    for each in sorted(crossing, key=lambda each: bool(each.port)):
        if each.signal not in names:
            wish = each.signal.rpartition(".")[2]
            names[each.signal] = free_name(wish, {*taken, *names.values()}, each.name)
    return names


def _swap(mention: Mention, new: str) -> Splice:
    return mention.start, mention.start + len(mention.signal), new


def _lines(text: str, section: str, name: str) -> tuple[int, int]:
    """The whole lines of an entry, with the comments just above it."""
    key, value = located(text, section, name)
    comments = _COMMENTS_ABOVE.search(text, 0, line_start(text, key.start))
    assert comments is not None
    return comments.start(), line_end(text, value.end) + 1


def _excerpt(text: str, lines: tuple[int, int], splices: list[Splice]) -> str:
    start, end = lines
    own = [(a - start, b - start, new) for a, b, new in splices if start <= a < end]
    return textwrap.dedent(spliced(text[start:end], own)).rstrip("\n") + "\n"


def _param(text: str, name: str) -> str:
    return _pair(name, spelling(text, located(text, "params", name)[1]) or "null") + "\n"


def _pair(key: str, typed: str, is_flow: bool = False) -> str:
    return f"{key}: {written(typed, is_flow)}"


def _section(name: str, entries: Iterable[str]) -> str:
    body = textwrap.indent("".join(entries), "  ")
    return f"{name}:\n{body}" if body else ""
