"""YAML text to plain values that remember their lines.

The text is read as YAML 1.2 would: `1e-3` is a number, `on` and `no` are names. Tags are
refused, so a file cannot build any object but numbers, text, lists and mappings.
"""

import codecs
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from faultgraph.core.errors import GraphError
from faultgraph.graph import limits
from faultgraph.graph.mistakes import Mistakes, Place, quote, refusal

_INTEGER = re.compile(r"[-+]?[0-9]{1,300}")
_NUMBER = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
    **dict.fromkeys(["", "~", "null", "Null", "NULL"]),
    **{
        sign + word: float(sign + "inf")
        for sign in ("", "+", "-")
        for word in (".inf", ".Inf", ".INF")
    },
    **dict.fromkeys([".nan", ".NaN", ".NAN"], float("nan")),
}
_TOO_DEEP = f"nested deeper than the limit of {limits.DEPTH}."
_QUOTE_IT = "Inside {} or [] YAML splits at commas and brackets: put the expression in quotes."


class Section(dict[str, Any]):
    """A mapping that knows the line of each of its keys."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.lines: dict[str, int] = {}

    def place_of(self, key: str) -> Place:
        return Place(self.place.file, self.lines.get(key, self.place.line))


def read_text(path: Path) -> str:
    """The text of a graph file, in the encodings that editors save."""
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise refusal(place, f"cannot be read: {error.strerror}.") from None
    if len(content) > limits.FILE_BYTES:
        raise refusal(place, "is larger than 1 MB, the limit for a graph file.")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Outside comments and descriptions a graph is ASCII, so a wrong guess does no harm.
        return content.decode("cp1252", errors="replace")


def parse(text: str, file: str, mistakes: Mistakes) -> Any:
    """The one document in the text."""
    if len(text) > limits.FILE_BYTES:
        raise refusal(Place(file), "is larger than 1 MB, the limit for a graph file.")
    spaced = text.replace("\N{NO-BREAK SPACE}", " ")  # as text pasted from a web page has
    try:
        return _Reader(spaced, file, mistakes).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise refusal(Place(file), f"is not YAML text: {str(error).splitlines()[0]}") from None


def scalar(text: str) -> Any:
    """What an unquoted YAML scalar stands for."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _NUMBER.fullmatch(text) else text


def parse_value(text: str) -> Any:
    """A value typed outside a file: a number, a flag or a list, or else the text itself."""
    text = text.strip()
    if "," in text and not re.search(r"[(\[]", text):
        text = f"[{text}]"
    if not text.startswith("["):
        return scalar(text)
    try:
        return parse(text, "", Mistakes())
    except GraphError:
        return text  # perhaps an expression; if not, the graph will say so


def dump(content: Mapping[str, Any]) -> str:
    """YAML text that `parse` reads back as the same mapping."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        if isinstance(value, range | Mapping):
            return dict(value) if isinstance(value, Mapping) else list(value)
        raise TypeError(f"it holds {quote(value)}, which is no number, text, list or dict")

    try:
        values = json.loads(json.dumps(content, default=plain))
    except (TypeError, ValueError, RecursionError) as error:
        raise GraphError(f"The dict cannot be a graph: {error}.") from None
    return yaml.dump(
        values,
        Dumper=_Writer,
        sort_keys=False,
        default_flow_style=None,
        width=100,
        allow_unicode=True,
    )


class _Writer(yaml.SafeDumper):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """Quote the text that `scalar` would take for something else, and no other."""
        if kind is yaml.ScalarNode and implicit[0]:
            name = type(scalar(value)).__name__.replace("NoneType", "null")
            return f"tag:yaml.org,2002:{name}"
        return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str) -> Exception:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 0
    if "nesting depth" in str(error.problem):
        return refusal(Place(file, line), _TOO_DEEP)
    found = "".join(text.splitlines()[line - 1 : line])
    message = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    message += f", at {quote(found.strip())}." if found.strip() else "."
    if "\t" in found:
        message += " Indent with spaces, not tabs."
    elif "flow" in (error.context or ""):
        message += f" Close every bracket. {_QUOTE_IT}"
    else:
        message += " Check the indentation, and put quotes round a value with ': ' or '[' in it."
    return refusal(Place(file, line), message)


class _Reader:
    """Builds values from the parser's events, so that limits apply before anything grows."""

    def __init__(self, text: str, file: str, mistakes: Mistakes) -> None:
        self.events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.file = file
        self.mistakes = mistakes
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.size = 0
        self.deepest = 0

    def document(self) -> Any:
        value, seen = None, False
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                item = self.value(event, 1)
                if seen and item is not None:
                    raise refusal(self.place(event), "a graph file holds one YAML document.")
                if item is not None:
                    value, seen = item, True
        return value

    def place(self, event: Any) -> Place:
        return Place(self.file, event.start_mark.line + 1)

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise refusal(self.place(event), f"the alias *{event.anchor} has no anchor above.")
            value, size, height = self.anchors[event.anchor]
            self.grow(event, size, depth + height)
            return value
        if event.tag not in (None, "!"):
            raise refusal(self.place(event), f"YAML tags such as {quote(event.tag)} are refused.")
        size_before, deepest_before = self.size, self.deepest
        self.deepest = 0
        self.grow(event, 1 + len(getattr(event, "value", "")), depth)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(depth)
        else:
            value = self.mapping(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - size_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def grow(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if self.size > limits.FILE_BYTES:
            raise refusal(self.place(event), "YAML aliases expand the file beyond the 1 MB limit.")
        if depth > limits.DEPTH:
            raise refusal(self.place(event), _TOO_DEEP)

    def sequence(self, depth: int) -> list[Any]:
        items = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, depth + 1))
            self.refuse_split(event, items[-1])
        return items

    def mapping(self, start: Any, depth: int) -> Section:
        table = Section(self.place(start))
        merged = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            place = self.place(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise refusal(place, f"a key must be a name. {_QUOTE_IT}")
            key = event.value
            self.grow(event, len(key), depth)
            value = self.value(value_event := next(self.events), depth + 1)
            if start.flow_style:
                self.refuse_split(value_event, value)
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
            elif key in table:
                message = f"{quote(key)} is given twice, on line {table.lines[key]} and on line "
                self.mistakes.add(place, "", f"{message}{place.line}. Rename or remove one.")
            else:
                table[key], table.lines[key] = value, place.line
        for other in merged:
            if not isinstance(other, Section):
                raise refusal(table.place, "'<<' merges mappings only.")
            table.update({key: value for key, value in other.items() if key not in table})
        return table

    def refuse_split(self, event: Any, value: Any) -> None:
        unquoted = isinstance(event, yaml.ScalarEvent) and not event.style
        if (
            unquoted
            and isinstance(value, str)
            and re.search(r"\w\([^()]*(\([^()]*\)[^()]*)*$", value)
        ):
            message = f"{quote(value)} ends at a comma, before its bracket closes. {_QUOTE_IT}"
            raise refusal(self.place(event), message)
