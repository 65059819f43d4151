"""The state of a machine in a file, which outlives a change of buffer layout.

The file is JSON. Each field is stored under its block's and its own name, as little-endian
doubles in base 64, beside the graph's structure. Constants are not stored: they come from the
graph that resumes, so a threshold may change. So may a block gain a field in a later release.
The shipped graphs in use are stored as text, and a state goes on with those, not with today's.
"""

import base64
import hashlib
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from faultgraph.core import files
from faultgraph.core.block import Array
from faultgraph.core.errors import (
    FaultgraphError,
    FaultgraphWarning,
    GraphError,
    StateError,
    UsageError,
)
from faultgraph.engine.machine import Machine
from faultgraph.engine.noise import check_seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import STAMP, FlatGraph, Slot, Stamped
from faultgraph.graph.mistakes import describe
from faultgraph.graph.versions import AnyGraph, first_release, outdated, with_shipped

FORMAT = "faultgraph state"
VERSION = 1
MOST_DIFFERENCES = 8
SAME_GRAPH = "Use the graph and params that it was saved with, or another state file."
Structure = dict[str, dict[str, Any]]


@dataclass
class Checkpoint:
    """A state file that has been read and found whole."""

    path: Path
    graph: str
    seed: tuple[int, ...]
    forms: dict[str, Form]
    structure: Structure
    fields: dict[str, Array]
    shipped: dict[str, str]
    params: dict[str, Any]
    run: dict[str, Any]
    """Whatever the saver wanted to find again, such as how far into its data it was."""

    def version_of(self, graph: AnyGraph) -> AnyGraph:
        """The graph with the shipped chains and parts as they were when the state was saved.

        A param that was set then and is not now is kept too, if it shapes the state.
        """
        try:
            return self._with_shaping_params(with_shipped(graph, self.shipped))
        except GraphError as error:
            raise StateError(
                f"{self.path} goes on with the earlier shipped graphs that it was saved with, "
                f"and they do not take {graph.name} as it is now set:\n{error}\n{SAME_GRAPH}"
            ) from None

    def check(self, graph: Blueprint, forms: Mapping[str, Form] | None = None) -> FlatGraph:
        """The flat graph to resume, for the saved inputs or for those of `forms`."""
        graph = self.version_of(graph)
        inputs = {name: form for name, form in self.forms.items() if name != STAMP}
        differences = list(_compare("input", inputs, graph.inputs)) or [
            f"input {name}: a scalar in the file, {describe(forms[name].shape)} in the data"
            for name, kind in graph.inputs.items()
            if kind == "scalar" and forms and name in forms and forms[name].shape
        ]
        flat = None
        if not differences:
            flat = graph.flatten(self._timed(forms or self.forms))
            differences = list(self._differences(flat))
        if flat is None or differences:
            shown = "".join(f"\n  {line}" for line in differences[:MOST_DIFFERENCES])
            if len(differences) > MOST_DIFFERENCES:
                shown += f"\n  and {len(differences) - MOST_DIFFERENCES} more"
            raise StateError(
                f"{self.path} was saved from a graph of another structure ({self.graph}):{shown}\n"
                f"{SAME_GRAPH}"
            )
        return flat

    def restore(self, flat: FlatGraph, engine: str, samples: int | None = None) -> Machine:
        """A machine that goes on from here. `flat` is what `check` gave."""
        machine = Machine(flat, engine, self.seed, samples)
        if earlier := outdated(flat.shipped):
            message = (
                f"{self.path} goes on with the earlier version of {', '.join(earlier)} that it was "
                "saved with, and keeps all that it has learnt. A new state file gets today's."
            )
            warnings.warn(message, FaultgraphWarning, stacklevel=4)
        for name, slot in flat.memory.items():
            if name in self.fields and self.fields[name].shape == slot.shape:
                machine.buffer[slot.cells] = self.fields[name].ravel()
            elif slot.role == "state" and not slot.declared.added:
                message = f"{self.path} is older than the field {name}, which starts anew."
                warnings.warn(message, FaultgraphWarning, stacklevel=4)
        return machine

    def _with_shaping_params(self, graph: AnyGraph) -> AnyGraph:
        unset = self.params.keys() & graph.document.params.keys() - graph.recipe.params.keys()
        if not unset or self.forms.keys() - {STAMP} != graph.inputs.keys():
            return graph
        params, step = {n: self.params[n] for n in sorted(unset)}, self.forms.get(STAMP)
        forms = tuple(self.forms.items())
        kept: AnyGraph = _shaped(graph, json.dumps(params), forms, getattr(step, "step", None))
        return kept

    def _timed(self, forms: Mapping[str, Form]) -> dict[str, Form]:
        """The step stays the one that the state began with, since sizes may rest on it."""
        return {**forms, STAMP: self.forms[STAMP]} if STAMP in self.forms else dict(forms)

    def _differences(self, flat: FlatGraph) -> Iterator[str]:
        for name, slot in flat.inputs.items():
            saved = self.forms.get(name, slot).labels
            moved = [label for label in saved if label in slot.labels]
            if any(saved.index(label) != slot.labels.index(label) for label in moved):
                yield f"input {name}: the columns were {', '.join(saved)}, in that order"
        blocks = structure(flat)
        yield from _compare("block", self.structure, blocks)
        for path in (path for path in blocks if path in self.structure):
            saved_keys, keys = self.structure[path], blocks[path]
            for key in keys if saved_keys.get("type") == keys["type"] else ["type"]:
                if key in saved_keys and saved_keys[key] != keys[key]:
                    yield f"{path}.{key}: {saved_keys[key]} in the file, {keys[key]} in the graph"
        for name, slot in flat.memory.items():
            if not _carries_state(slot):
                continue
            if name not in self.fields:
                if not (slot.declared.added or (slot.writer and slot.writer.kind == "block")):
                    yield f"{name}: in the graph, but not in the file"
            elif self.fields[name].shape != slot.shape:
                found = describe(self.fields[name].shape)
                yield f"{name}: {found} in the file, {describe(slot.shape)} in the graph"


@lru_cache(maxsize=8)  # the streams of a fleet ask for the same, and each asks twice
def _shaped(
    graph: AnyGraph, saved: str, forms: tuple[tuple[str, Form], ...], step: float | None
) -> AnyGraph:
    """The graph with those of the saved params that shape its state. `step` is part of the key."""

    def shape(of: Blueprint) -> object:
        flat = of.flatten(dict(forms))
        return structure(flat), {name: slot.shape for name, slot in flat.memory.items()}

    params = json.loads(saved)
    with suppress(GraphError):
        if shape(graph.with_params(**params)) == shape(graph):
            return graph
    with suppress(GraphError):  # `check` tells what does not fit
        for name, value in params.items():
            if shape(kept := graph.with_params(**{name: value})) != shape(graph):
                graph = kept
    return graph


def _compare(noun: str, saved: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    yield from (
        f"{noun} {name}: in the file, but not in the graph" for name in saved if name not in now
    )
    yield from (
        f"{noun} {name}: in the graph, but not in the file" for name in now if name not in saved
    )


def _carries_state(slot: Slot) -> bool:
    """An expression is worked out anew at each sample, so one may come or go."""
    return slot.role != "noise" and (slot.writer is None or slot.writer.kind != "expression")


def structure(flat: FlatGraph) -> Structure:
    """For each block its type, the settings that fix sizes or variants, and what feeds it."""
    blocks = {}
    for node in flat.nodes:
        if node.kind == "block":
            wires = {
                key: slot.root.name
                for key, slot in node.slots_of("input").items()
                if slot.role != "constant" and _carries_state(slot.root)
            }
            blocks[node.path] = {"type": node.block.type_name, **node.variants, **wires}
    return blocks


def save(
    machine: Machine, path: str | os.PathLike[str], run: Mapping[str, Any] | None = None
) -> None:
    """Write the state. A reader, or a crash, finds the old file or the new one, never a part."""
    flat = machine.flat
    content = {
        "graph": flat.name,
        "samples": machine.samples,
        "seed": machine.seed,
        "inputs": {
            name: {"shape": slot.shape, "labels": slot.labels} for name, slot in flat.inputs.items()
        },
        "step": flat.step,
        "blocks": structure(flat),
        "fields": {
            name: {
                "shape": slot.shape,
                "values": base64.b64encode(machine.buffer[slot.cells].astype("<f8").data).decode(),
            }
            for name, slot in flat.memory.items()
        },
        "shipped": flat.shipped,
        "params": {
            name: value
            for name, value in flat.params.items()
            if isinstance(value, int | float | str)
        },
        "run": run or {},
    }
    document = {"format": FORMAT, "version": VERSION, "sha256": _digest(content), **content}
    try:
        files.write(path, json.dumps(document))
    except UsageError as error:
        raise StateError(f"The state is not saved. {error}") from None


def load(path: str | os.PathLike[str]) -> Checkpoint:
    """Read a state file. Nothing in it is ever run."""
    try:
        text = Path(path).read_bytes()
    except OSError as error:
        raise StateError(f"Cannot read the state file {path}: {error.strerror}.") from None
    advice = "It is left as it is. Restore a copy, or move it away to start anew."
    try:
        content = json.loads(text)
        kind, version, digest = (content.pop(key) for key in ("format", "version", "sha256"))
        if kind == FORMAT and version > VERSION:
            raise StateError(
                f"{path} has state format {version}, and this faultgraph reads up to {VERSION}. "
                f"Install a newer one."
            )
        if (kind, version, digest) != (FORMAT, VERSION, _digest(content)):
            raise StateError(f"{path} is damaged: its checksum does not match. {advice}")
        return _checkpoint(Path(path), content)
    except StateError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, FaultgraphError):
        raise StateError(f"{path} is damaged, or is no faultgraph state file. {advice}") from None


def _checkpoint(path: Path, content: dict[str, Any]) -> Checkpoint:
    forms = {
        name: Form(tuple(form["shape"]), tuple(form["labels"]))
        for name, form in content["inputs"].items()
    }
    if STAMP in forms or content.get("step"):
        forms[STAMP] = Stamped.every(content["step"] and float(content["step"]), STAMP in forms)
    fields = {
        name: np.frombuffer(base64.b64decode(field["values"]), "<f8").reshape(field["shape"])
        for name, field in content["fields"].items()
    }
    blocks = {path: dict(keys) for path, keys in content["blocks"].items()}
    seed = check_seed(content["seed"])
    texts = content["shipped"] if "shipped" in content else first_release()
    shipped, run = {name: str(text) for name, text in texts.items()}, dict(content["run"])
    params = dict(content.get("params", {}))
    return Checkpoint(path, content["graph"], seed, forms, blocks, fields, shipped, params, run)


def _digest(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
