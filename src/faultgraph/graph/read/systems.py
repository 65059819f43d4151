"""A system of python-control or scipy.signal, in place of the keys or params for its matrices."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from faultgraph.blocks import find_block
from faultgraph.core.durations import positive_seconds
from faultgraph.core.errors import GraphError
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import Section

NAMINGS = (("a", "b", "c", "d"), ("A", "B", "C", "D"), ("transition", "control", "observation", ""))


def with_matrices(content: Mapping[str, Any]) -> Mapping[str, Any]:
    """The sections of a graph, with the matrices of each system that a block is given."""
    blocks = content.get("blocks")
    if not isinstance(blocks, Mapping):
        return content
    step = content.get("sampling_time")
    return {**content, "blocks": {name: _entry(name, it, step) for name, it in blocks.items()}}


def params_with_matrices(params: Mapping[str, Any], document: Document) -> Mapping[str, Any]:
    """A graph wants a continuous system if it has `states`, or a block that discretises `a`."""
    system, rest = _taken_out(params)
    if system is None:
        return params
    entries = [entry for entry in document.blocks.values() if isinstance(entry, Section)]
    is_continuous = bool(document.states) or any({"a", "sampling_time"} <= {*e} for e in entries)
    step = params.get("sampling_time", document.top.get("sampling_time"))
    return rest | _matrices(document.file, system, document.params, is_continuous, step)


def _entry(name: str, entry: Any, step: Any) -> Any:
    system, rest = _taken_out(entry) if isinstance(entry, Mapping) else (None, {})
    if system is None:
        return entry
    block = find_block(str(rest.get("type")))
    keys = block.fields if block else {}
    if "sampling_time" in keys and not system.dt and step is not None:
        rest.setdefault("sampling_time", "sampling_time")
    matrices = _matrices(name, system, keys, "sampling_time" in rest, step)
    if "direct_u" in keys:
        if not np.any(matrices["d"]):
            del matrices["d"]
        elif "u" in rest:
            rest.setdefault("direct_u", rest["u"])
        if len(matrices["c"]) == 1:  # so that a plant with one output gives a scalar
            matrices["c"] = matrices["c"][0]
    return rest | matrices


def _taken_out(values: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    systems = {key: it for key, it in values.items() if hasattr(it, "dt") and hasattr(it, "to_ss")}
    if len(set(map(id, systems.values()))) > 1:
        raise GraphError(f"{' and '.join(systems)} are different systems. One gives all matrices.")
    rest = {key: value for key, value in values.items() if key not in systems}
    return next(iter(systems.values()), None), rest


def _matrices(
    owner: str, system: Any, keys: Collection[str], is_continuous: bool, step: Any
) -> dict[str, Any]:
    names = next((names for names in NAMINGS if names[0] in keys), None)
    if names is None:
        raise GraphError(f"{owner}: a system gives the matrices a, b, c and d, but it takes none.")
    space = system.to_ss()
    matrices = space.A, space.B, space.C, space.D
    if system.dt and is_continuous:
        raise GraphError(
            f"{owner}: it discretises its matrices, but the system is discrete already."
        )
    if not system.dt and not is_continuous:
        from scipy.signal import cont2discrete

        if step is None:
            raise GraphError(f"{owner}: a continuous system needs the graph's `sampling_time`.")
        matrices = cont2discrete(matrices, positive_seconds("sampling_time", step))[:4]
    if names[3] not in keys and np.any(space.D):
        raise GraphError(
            f"{owner}: it has no direct term. Give it y - D @ u, and a system with no D."
        )
    return {name: it.tolist() for name, it in zip(names, matrices, strict=True) if name in keys}
