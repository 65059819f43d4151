"""What the editor's page asks, and the edits among that."""

from dataclasses import dataclass, field

from faultgraph.core.errors import UsageError
from faultgraph.graph.edit import entries
from faultgraph.graph.edit.wrapping import wrap
from faultgraph.view.editor.outline import EntryForm
from faultgraph.view.editor.palette import Palette
from faultgraph.view.editor.revision import Revision
from faultgraph.view.editor.wiring import BLANK_EXPRESSION, wired
from faultgraph.view.live.requests import PageRequest

NEW_ENTRIES: dict[str, tuple[str, str | dict[str, str]]] = {
    "inputs": ("x", "scalar"),
    "params": ("value", "1"),
    "states": ("level", {"initial": "0", "derivative": "0"}),
    "blocks": ("signal", BLANK_EXPRESSION),
    "outputs": ("result", BLANK_EXPRESSION),
    "alarms": ("change", "false"),
}
"""The name and the value that a new entry of each section starts with."""


@dataclass
class EditRequest(PageRequest):
    action: str = "look"
    text: str = ""
    """The whole file, as the page has it."""
    entries: list[str] = field(default_factory=list)
    """Those that the action is about, such as `blocks.detector`."""
    section: str = ""
    key: str = ""
    value: str = ""
    """What was typed or picked: a value, a name, a type or a signal."""
    stamp: str = ""
    """That of the file when the page last loaded or saved it."""
    picture: str = ""
    """The stamp of the diagram that the page has."""
    added: list[str] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)
    """The plots beyond the usual ones, and those that were closed."""
    start: int = 0
    stop: int = 2**53
    pixels: int = 1000


def edited(
    request: EditRequest, revision: Revision, forms: dict[str, EntryForm], palette: Palette
) -> tuple[str, str | None]:
    """The text after an edit, and the entry to select if that changes."""
    if revision.document is None:
        raise UsageError("The text is not valid YAML. Mend it, or undo, and then go on here.")
    text, key, value = revision.text, request.key, request.value
    match request.action, [entry_of(forms, each) for each in request.entries]:
        case "add", []:
            text, name = palette.add(text, value)
            return text, f"blocks.{name}"
        case "new", [] if request.section in NEW_ENTRIES:
            wish, start = NEW_ENTRIES[request.section]
            name = entries.free_name(key or wish, entries.names_beside(text, request.section))
            text = entries.add(text, request.section, name, value or start)
            return text, f"{request.section}.{name}"
        case "expose", [entry] if request.section in ("outputs", "alarms"):
            return _exposed(text, entry, key, request.section)
        case "set", [] if key in ("description", "sampling_time", "samples"):
            return entries.set_value(text, (key,), value), None
        case "set", [entry]:
            path = (entry.section, entry.name, key)[: 2 + bool(key)]
            return entries.set_value(text, path, value), None
        case "wire", [entry]:
            return wired(text, entry, key, value), None
        case "param", [entry] if form := next((k for k in entry.keys if k.name == key), None):
            path, doc = (entry.section, entry.name, key), form.doc.partition(". ")[0]
            doc = doc and doc.removesuffix(".") + "."
            return entries.make_param(text, path, form.value or form.default or "null", doc), None
        case "rename", [entry]:
            return entries.rename(
                text, entry.section, entry.name, value
            ), f"{entry.section}.{value}"
        case "delete", chosen:
            for entry in chosen:
                if entry.name in entries.names_beside(text, entry.section):
                    text = entries.delete(text, entry.section, entry.name)
            return text, ""
        case "wrap", chosen:
            text, part = wrap(text, [e.name for e in chosen if e.section == "blocks"], value)
            revision.file.add_part(value, part)
            return text, f"blocks.{value}"
    raise UsageError(f"There is no action '{request.action}' for these entries.")


def entry_of(forms: dict[str, EntryForm], name: str) -> EntryForm:
    if name not in forms:
        raise UsageError(f"The graph no longer has {name}.")
    return forms[name]


def _exposed(text: str, entry: EntryForm, port: str, section: str) -> tuple[str, str]:
    """A signal as an output, or as an alarm. A detector's alarm brings its onset."""
    signal = f"{entry.name}.{port}".rstrip(".")
    wish = NEW_ENTRIES["alarms"][0] if section == "alarms" and port in ("alarm", "") else port
    name = entries.free_name(wish or entry.name, entries.names_beside(text, section), entry.name)
    has_onset = section == "alarms" and port == "alarm" and "onset" in entry.outputs
    details = {"when": signal, "onset": f"{entry.name}.onset"}
    return entries.add(text, section, name, details if has_onset else signal), f"{section}.{name}"
