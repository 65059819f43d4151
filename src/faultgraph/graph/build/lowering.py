"""Turns what keys are given into instances, until every key reads cells that already exist."""

from collections import Counter, deque

from faultgraph.graph.expressions.measures import beside_time
from faultgraph.graph.expressions.terms import (
    Apply,
    Gate,
    Instance,
    Port,
    Previous,
    Term,
    is_view,
    parts,
    with_parts,
)
from faultgraph.graph.mistakes import Place


class Lowering:
    def __init__(self) -> None:
        self.instances: dict[Instance, None] = {}
        self.stores: dict[Instance, Instance] = {}
        """The store that feeds each recall."""
        self._recalls: dict[Previous, Instance] = {}
        self._pending: deque[Instance] = deque()
        self._paths: Counter[str] = Counter()

    def add(self, instance: Instance) -> None:
        if instance not in self.instances:
            self._paths[instance.path] += 1
            if self._paths[instance.path] > 1:
                instance.path += f"#{self._paths[instance.path]}"
            self.instances[instance] = None
            self._pending.append(instance)

    def finish(self) -> None:
        while self._pending:
            instance = self._pending.popleft()
            if instance.kind == "expression" and instance.term is not None:
                instance.term = self.without_delays(instance.term, instance.place)
            gate = instance.gate
            controls = {
                "enable": gate.enable,
                "reset": None if instance.kind == "store" else gate.reset,
                "sample": gate.clock if instance.kind == "block" else None,
            }
            given = instance.keys | {key: term for key, term in controls.items() if term}
            instance.keys = {
                key: self.view(term, f"{instance.path}.{key}", instance.place_of(key))
                for key, term in given.items()
            }

    def view(self, term: Term, path: str, place: Place) -> Term:
        """A term as a run of cells, by way of a new expression if it is not one already."""
        term = self.without_delays(term, place)
        if is_view(term):
            return term
        instance = Instance(path, "expression", place, term=term)
        self.add(instance)
        return instance.value

    def without_delays(self, term: Term, place: Place) -> Term:
        if isinstance(term, Previous):
            return self.recall(term, place).value
        if isinstance(term, Port):
            self.add(term.instance)
        term = beside_time(term) if isinstance(term, Apply) else term
        return with_parts(term, (self.without_delays(part, place) for part in parts(term)))

    def recall(self, term: Previous, place: Place) -> Instance:
        if term not in self._recalls:
            gate: Gate = term.gate
            text = term.base.text.removeprefix(gate.prefix)
            recall = Instance(f"{gate.prefix}previous({text})", "recall", place, gate, term=term)
            self._recalls[term] = recall
            self.add(recall)
            store = Instance(f"{recall.path}.store", "store", place, gate, keys={"x": term.base})
            self.stores[recall] = store
            self.add(store)
        return self._recalls[term]
