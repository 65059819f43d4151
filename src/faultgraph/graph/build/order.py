"""The order in which instances step, and the loops that leave them without one."""

import re
from collections.abc import Iterator

import networkx as nx

from faultgraph.graph.build.lowering import Lowering
from faultgraph.graph.expressions.terms import Instance, Port, leaves
from faultgraph.graph.mistakes import Mistakes

_PHASES = {"input": 0, "recall": 1, "block": 2, "expression": 2, "alarm": 3, "store": 4}


def sources(instance: Instance) -> Iterator[tuple[str, Port]]:
    """The ports that an instance reads at the same sample, each with the key that reads it."""
    terms = dict(instance.keys)
    if instance.kind == "expression" and instance.term is not None:
        terms[""] = instance.term
    for key, term in terms.items():
        yield from ((key, leaf) for leaf in leaves(term) if isinstance(leaf, Port))


def schedule(lowering: Lowering, mistakes: Mistakes) -> list[Instance]:
    """Instances in the order of their steps. Those in or after a loop are left out."""
    flow: nx.DiGraph[Instance] = nx.DiGraph()
    flow.add_nodes_from(lowering.instances)
    flow.add_edges_from(lowering.stores.items(), key="", port=None)
    for instance in lowering.instances:
        for key, port in sources(instance):
            flow.add_edge(port.instance, instance, key=key, port=port)
    if not nx.is_directed_acyclic_graph(flow):
        for group in list(nx.strongly_connected_components(flow)):
            first = min(group, key=lambda instance: (instance.place, instance.path))
            if first in flow and (len(group) > 1 or flow.has_edge(first, first)):
                mistakes.add(first.place, first.path, _loop_message(flow.subgraph(group), first))
                flow.remove_nodes_from([first, *nx.descendants(flow, first)])
    # Ties are broken by path, so that the order of the file's entries changes nothing.
    order = list(nx.lexicographical_topological_sort(flow, lambda i: (_PHASES[i.kind], i.path)))
    # Sorted again by where each nested graph ends, its steps stay together for the debugger.
    ends = {
        group: place
        for place, instance in enumerate(order)
        for group in _groups(instance)
        if instance.kind in ("block", "expression")
    }

    def rank(instance: Instance) -> tuple[int, list[int], str]:
        return _PHASES[instance.kind], [ends.get(g, 0) for g in _groups(instance)], instance.path

    return list(nx.lexicographical_topological_sort(flow, rank))


def _groups(instance: Instance) -> list[str]:
    """The paths of the nested graphs and banks that it lies in, and its own."""
    return [instance.path[: end.start()] for end in re.finditer(r"[.\[]|$", instance.path)]


def _loop_message(flow: "nx.DiGraph[Instance]", first: Instance) -> str:
    wires = []
    for source, target, *_ in nx.find_cycle(flow, first):
        wire = flow.edges[source, target]
        end = f"{target.path}.{wire['key']}" if wire["key"] else target.path
        wires.append(f"{wire['port'].text} -> {end}")
    shown = wires if len(wires) <= 20 else [*wires[:19], f"and {len(wires) - 19} more"]
    return (
        f"a loop with no delay: {', '.join(shown)}. "
        "Put previous(...) round one of these wires, to use the last sample's value."
    )
