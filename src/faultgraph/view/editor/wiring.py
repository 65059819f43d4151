"""Pulls a wire to a key, having tried it with the same checks that loading a graph makes."""

from contextlib import suppress
from typing import Literal, NamedTuple

from faultgraph.core.errors import GraphError
from faultgraph.graph.build.flatten import settle
from faultgraph.graph.edit.entries import set_value
from faultgraph.graph.expressions.formula import Form
from faultgraph.view.editor.outline import EntryForm
from faultgraph.view.editor.revision import Revision

LOOP = "a loop with no delay"
BLANK_EXPRESSION = "0"


class Verdict(NamedTuple):
    kind: Literal["fits", "loop", "misfit"]
    """A wire that closes a `loop` fits once it goes through `previous`."""
    reason: str = ""


def wired(text: str, entry: EntryForm, key: str, signal: str) -> str:
    """A key takes the wire in place of its value. An expression takes it as one more term."""
    is_sum = (entry.section, key) in (("blocks", ""), ("states", "derivative"))
    terms = next((each.value for each in entry.keys if each.name == key and is_sum), "")
    if terms not in ("", BLANK_EXPRESSION):
        signal = f"{terms} + {signal}"
    return set_value(text, (entry.section, entry.name, key)[: 2 + bool(key)], signal)


def verdict(revision: Revision, entry: EntryForm, key: str, signal: str) -> Verdict:
    # Sizes are only checked in a block that lacks nothing, and a scalar suits any key.
    text = revision.text
    for other in entry.keys:
        if other.is_port and other.is_required and not other.value and "each" not in entry.values:
            text = wired(text, entry, other.name, "sample")
    before = _mistakes(revision, text)
    caused = _mistakes(revision, wired(text, entry, key, signal)) - before
    is_loop = any(message.startswith(LOOP) for _, message in caused)
    if is_loop:
        caused = _mistakes(revision, wired(text, entry, key, f"previous({signal})")) - before
    owner = entry.name if entry.section == "blocks" else entry.id
    for subject, message in sorted(caused):
        if f"{subject}.".startswith((f"{owner}.", f"{owner}[")):
            return Verdict("misfit", f"{subject}: {message}")
    return Verdict("loop" if is_loop else "fits")


def _mistakes(revision: Revision, text: str) -> set[tuple[str, str]]:
    with suppress(GraphError, RecursionError):
        recipe = revision.recipe(text)
        inputs = recipe.document.inputs
        scalars = {name: Form(()) for name in inputs if inputs[name] not in ("vector", "any")}
        found = settle(recipe, (revision.forms or {}) | scalars).mistakes.found
        return {(subject, message) for (_, message), subject in found.items()}
    return set()
