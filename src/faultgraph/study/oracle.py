"""Derives a chain's oracle: the same estimators, told the true time and branch of each change."""

import json
import re
from dataclasses import replace
from typing import Any

from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import Section
from faultgraph.study.scenario import CHANGE

BOOST = 100.0
"""What is added to a changed parameter's variance, for a regressor of unit mean square."""


def oracle_of(chain: Blueprint, width: int) -> Blueprint | None:
    """The chain with its detectors off, and each estimator's `boost` wired to the input CHANGE.

    It is None if the output `theta` comes from no block with a `boost`. What `theta` no longer
    needs is dropped, so chains that differ only in their detectors have the same oracle.
    """
    document = chain.document
    if "theta" not in document.outputs:
        return None
    entries: dict[str, Any] = dict(document.blocks)
    for name, entry in document.blocks.items():
        keys, outputs = _ports(chain, entry)
        if "boost" in keys:
            entries[name] = _told(entry, f"{CHANGE}_{name}")
            boost = {"type": "covariance_reset", "when": CHANGE, "amount": BOOST}
            entries[f"{CHANGE}_{name}"] = boost | ({"phi": entry["phi"]} if "phi" in entry else {})
        elif "alarm" in outputs:
            entries[name] = _without(entry, "enable") | {"enable": False}
    needed = _needed(document.outputs["theta"], entries | chain.params)
    if CHANGE not in needed:
        return None
    sections = {
        "inputs": chain.inputs | {CHANGE: "vector" if width else "scalar"},
        "params": {name: p.default for name, p in document.params.items() if name in needed},
        "blocks": {name: entry for name, entry in entries.items() if name in needed},
        "outputs": {"theta": document.outputs["theta"]},
    }
    text = json.dumps(sections, sort_keys=True, ensure_ascii=False)
    text = re.sub(r"(?<=[ \[-])Infinity(?=[,\]}])", ".inf", text)
    files = Files(chain.recipe.files.texts | {document.file: text})
    params = {name: value for name, value in chain.recipe.params.items() if name in needed}
    recipe = replace(chain.recipe, files=files, params=params, added_outputs={}, added_alarms={})
    return Blueprint(recipe)


def _ports(chain: Blueprint, entry: Any) -> tuple[list[str], list[str]]:
    """The keys and the outputs of an entry. A nested graph with alarms has the output `alarm`."""
    if not isinstance(entry, Section):
        return [], []
    kind = chain.recipe.files.definition(entry["type"], chain.document)
    if not isinstance(kind, Document):
        return list(kind.fields_of("input")), list(kind.fields_of("output"))
    is_detector = kind.alarms and "theta" not in kind.outputs
    return [], [*kind.outputs, "alarm"] if is_detector else [*kind.outputs]


def _told(entry: Section, boost: str) -> dict[str, Any]:
    return _without(entry, "boost") | {"boost": boost}


def _without(entry: Section, key: str) -> dict[str, Any]:
    """An entry that no longer varies a key, unless that is all that makes it a bank."""
    each = {name: value for name, value in entry.get("each", {}).items() if name != key}
    return {**entry, "each": each} if each else dict(entry)


def _needed(root: Any, entries: dict[str, Any]) -> set[str]:
    """The names that a value reads, directly or through others."""
    needed: set[str] = set()
    values = [root]
    while values:
        value = values.pop()
        if isinstance(value, dict):
            values += [item for key, item in value.items() if key != "type"]
        elif isinstance(value, list):
            values += value
        elif isinstance(value, str):
            names = set(re.findall(r"(?<![\w.])[^\W\d]\w*", value)) - needed
            needed |= names
            values += [entries[name] for name in names if name in entries]
    return needed
