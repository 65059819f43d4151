"""A JSON Schema of graph files for editors, made from the blocks' declarations."""

from typing import Any, NamedTuple

from faultgraph.blocks import all_blocks
from faultgraph.core.block import Block, Composite
from faultgraph.core.block.fields import Field
from faultgraph.graph.describe import reference
from faultgraph.graph.flat import PRIORITIES
from faultgraph.graph.read.catalogue import Files, shipped
from faultgraph.graph.read.document import FORMAT, INPUT_KINDS, Document

Schema = dict[str, Any]

VALUE: Schema = {"$ref": "#/definitions/value"}
_BOUNDS = {
    "above": "exclusiveMinimum",
    "at_least": "minimum",
    "below": "exclusiveMaximum",
    "at_most": "maximum",
}
COMMON_KEYS = {
    "enable": "While false, it holds its state and outputs, and its events are 0.",
    "reset": "When true, it goes back to its initial state before the step.",
    "every": "It steps once in this duration or number of samples, and holds its outputs between.",
}
_TRUTH_SIGNALS = {
    "change": (
        "A change starts where this turns true. Element i of a vector is branch i. "
        "Or the names of changes, with a condition each."
    ),
    "theta": "The true parameters, to compare with a chain's output `theta`.",
    "ignore": "While this holds, an alarm is not counted as false.",
}
_TRUTH_WINDOWS = {
    "within": "An alarm at most this many samples after a change detects it.",
    "settle": "For this many samples after a change, an alarm is not counted as false.",
    "warm_up": "How many first samples to leave out of the error of the estimates.",
}


class _Kind(NamedTuple):
    """A block, or a graph that is used as one."""

    doc: str
    keys: Schema
    required: list[str]
    is_graph: bool = False


def schema() -> Schema:
    files = Files()
    kinds = {name: _graph_kind(files.open(path)) for name, path in shipped().items()}
    kinds |= {name: _block_kind(block) for name, block in all_blocks().items()}
    names = [{"const": name, "description": kind.doc} for name, kind in kinds.items()]
    path = {
        "type": "string",
        "pattern": r"\.ya?ml$|/",
        "description": "A graph file, relative to this one.",
    }
    entry = {
        "type": "object",
        "required": ["type"],
        "properties": {
            "type": {"description": "A block, or a graph to use as one.", "anyOf": [*names, path]}
        },
        "allOf": [_entry(name, kind) for name, kind in kinds.items()],
    }
    value = {"type": ["number", "boolean", "string", "array", "null"], "items": VALUE}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A faultgraph graph",
        **_closed(section_schemas()),
        "definitions": {"value": value, "entry": entry},
    }


def section_schemas() -> Schema:
    param = _closed(
        {"default": _value("Its value unless set."), "doc": {"description": "What it is for."}}
    )
    alarm = _closed(
        {
            "when": _value("The alarm is raised when an element of this turns true."),
            "clear": _value("What ends it. By default, `when` turning false."),
            "on_delay": _value("How long `when` must hold first: a duration, or samples."),
            "off_delay": _value("How long `clear` must hold first."),
            "unless": _value("While this holds it is not raised, but may be afterwards."),
            "latch_until": _value("It does not end before this has held."),
            "priority": _value("How urgent it is.") | {"examples": list(PRIORITIES)},
            "blame": _value("A vector. Its elements above 0, largest first, become the labels."),
            "onset": _value("The estimated first sample of the change."),
            "size": _value("The estimated size of the change."),
            "kind": _or_mapping({"additionalProperties": VALUE})
            | {"description": "A word, a code, or words with a condition each."},
        }
    )
    state = _closed(
        {
            "initial": _value("Its value at sample 0."),
            "derivative": _value("Its change per second."),
        }
    ) | {"required": ["derivative"]}
    window = {"type": ["integer", "string"], "minimum": 0}
    truth = {key: _value(text) for key, text in _TRUTH_SIGNALS.items()}
    truth["change"] = {"description": _TRUTH_SIGNALS["change"]} | _or_mapping(
        {"additionalProperties": VALUE}
    )
    truth |= {key: window | {"description": text} for key, text in _TRUTH_WINDOWS.items()}
    return {
        "format": {"const": FORMAT, "description": "The version of the file format."},
        "description": {"type": "string", "description": "What the graph is for."},
        "sampling_time": {
            "type": ["number", "string"],
            "description": "The time between samples, such as 100 ms. By default the data's own.",
        },
        "inputs": {
            "description": "Names of scalars, or a kind for each name.",
            "type": ["array", "object", "string", "null"],
            "items": {"type": "string"},
            "additionalProperties": {"enum": list(INPUT_KINDS)},
        },
        "params": _named("Constants that a user can set.", _or_mapping(param)),
        "states": _named("What is integrated from each sample to the next.", state),
        "blocks": _named(
            "Blocks and named expressions, in any order.",
            _or_mapping({"$ref": "#/definitions/entry"}),
        ),
        "outputs": _named("What a run records, and the ports of the graph as a block.", VALUE),
        "alarms": _named("Conditions to report.", _or_mapping(alarm | {"required": ["when"]})),
        "samples": {
            "type": ["number", "string"],
            "minimum": 1,
            "description": "A scenario's length.",
        },
        "model": _named("The params that suit a chain run on this scenario.", VALUE),
        "truth": _closed(truth) | {"description": "A scenario's true changes and parameters."},
    }


def _block_kind(block: type[Block]) -> _Kind:
    fields = block.fields_of("input", "setting")
    doc = f"{reference.explanation(block)}\n\nOutputs: {', '.join(block.fields_of('output'))}."
    keys = {name: _key(field) for name, field in fields.items()}
    return _Kind(doc.strip(), keys, [name for name, field in fields.items() if field.required])


def _graph_kind(document: Document) -> _Kind:
    keys = {name: _value(f"An input: {kind}.") for name, kind in document.inputs.items()}
    keys |= {
        name: _value(param.doc) | {"default": param.default}
        for name, param in document.params.items()
    }
    ports = ", ".join([*document.outputs, *document.alarms])
    return _Kind(f"{document.description}\n\nOutputs: {ports}.", keys, list(document.inputs), True)


def _key(field: Field[Any]) -> Schema:
    facts = f"({reference.size_text(field)}; {reference.default_text(field)})"
    key = _value(f"{reference.doc_text(field)} {facts}".strip())
    if isinstance(field, Composite):
        return {"description": field.doc}
    key |= {
        word: getattr(field, name)
        for name, word in _BOUNDS.items()
        if getattr(field, name) is not None
    }
    if field.default is not None:
        key["default"] = field.default
    # A param may stand for a choice, so the choices are offered but not enforced.
    return key | ({"examples": list(field.choices)} if field.choices else {})


def _entry(name: str, kind: _Kind) -> Schema:
    common = {key: _value(text) for key, text in COMMON_KEYS.items()}
    each = {"description": "Makes a bank: copy i gets row i of each value."}
    each |= _closed({key: {"type": ["array", "string"]} for key in [*kind.keys, *common]})
    if kind.is_graph:
        what = "New entries for some of its blocks, by name or dotted path."
        common["replace"] = _named(what, _or_mapping({"$ref": "#/definitions/entry"}))
    keys = _closed({"type": {"description": kind.doc}, "each": each, **common, **kind.keys})
    return {
        "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
        "then": keys | {"if": {"required": ["each"]}, "else": {"required": kind.required}},
    }


def _value(description: str) -> Schema:
    return {"description": description, "allOf": [VALUE]}


def _or_mapping(mapping: Schema) -> Schema:
    return {"if": {"type": "object"}, "then": mapping, "else": VALUE}


def _closed(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _named(description: str, each: Schema) -> Schema:
    return {"description": description, "type": ["object", "null"], "additionalProperties": each}
