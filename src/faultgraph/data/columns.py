"""Which columns of a table feed which inputs of a graph."""

import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from faultgraph.core.errors import DataError, did_you_mean, suggest
from faultgraph.core.wording import first_few, keyword
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Floats, Recording

Selectors = Mapping[str, str | Sequence[str]]
Choice = dict[str, str | tuple[str, ...]]
"""For each input its column, or a tuple of columns if it is a vector.

An optional input that has no column has an empty tuple.
"""

TIME_NAME = re.compile(
    r"(time|date|date ?time|date ?/ ?time|t(ime)? ?stamp|ts|t|year|month|day|epoch|x value|zeit"
    r"|datum|temps|tiempo|fecha|elapsed( time)?|(utc|local|unix|relative|rel) time"
    r"|sec(ond)?s?|millis)"
    r"( (s|sec|seconds|ms|us|μs|ns|min|h|hours|days|utc|local))?"
)
VALUE_NAME = re.compile(r"_?(value|val|reading|wert|valeur|valor)")


def fold(name: str) -> str:
    """A name without the case and the spaces that people do not notice."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def without_unit(name: str) -> str:
    """`Flow (l/s)` and `Flow [l/s]` are both `flow`."""
    return re.sub(r" ?[(\[](?!\d+\])[^()\[\]]*[)\]]$", "", fold(name))


def names_a_time(name: str) -> bool:
    """Whether a column's name says that it holds time. A capital T is a temperature."""
    words = without_unit(name.replace("_", " "))
    return bool(TIME_NAME.fullmatch(words)) and (words != "t" or name.lstrip().startswith("t"))


@dataclass
class Columns:
    """The columns of one table, and the ways in which a user may name them."""

    source: str
    names: list[str]
    values: list[str]
    """Those that hold measurements: not time, text or row numbers."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names that the file gives to a column, as in a second header row."""
    worded: set[str] = field(default_factory=set)
    """Those that have been chosen for an input that takes words."""
    named: set[str] = field(default_factory=set)
    """The inputs that are told the name of their column, although they have only one."""
    mixture: str | None = None
    """The column of a long table in which all its tags had their values."""
    expect: Callable[[str], None] | None = None
    """Told of a name that is not there, if the source may yet send such a tag."""

    def find(self, selector: str) -> str | None:
        """The column that a name or a `#3` means, if any."""
        if selector in self.names:
            return selector
        if position := re.fullmatch(r"#([0-9]{1,9})", selector.strip()):
            number = int(position[1])
            return self.names[number - 1] if 1 <= number <= len(self.names) else None
        wanted = fold(selector)
        known = [*self.aliases.items()]
        for pairs in ([(name, name) for name in self.names], known):
            for simplify in (fold, without_unit):
                found = [column for name, column in pairs if simplify(name) == wanted]
                if len(found) > 1:
                    raise DataError(
                        f"{self.source}: '{selector}' could be any of {listed(found)}. "
                        f"Give the exact name, or a position such as "
                        f"'#{self.names.index(found[0]) + 1}'."
                    )
                if found:
                    return found[0]
        return None

    def one(self, selector: str) -> str:
        """The column that a name or a `#3` means."""
        found = self.find(selector)
        if found is not None:
            return found
        if self.expect and not selector.startswith("#") and not self.is_mixture(selector):
            self.expect(selector)
            self.names.append(selector)
            return selector
        if self.is_mixture(selector):
            hint = (
                f"That holds the tags {listed(self.names, 4)}, which are columns now. "
                f"To take the table as it stands, give {keyword('tags', 'none')}."
            )
        elif selector.startswith("#"):
            hint = f"Positions run from #1 to #{len(self.names)}."
        else:
            hint = self._lost_tags() or suggest(selector, self.names)
        raise DataError(f"{self.source} has no column '{selector}'. {hint}")

    def _lost_tags(self) -> str:
        """A time beside a lone column called `value` is what a long table leaves without tags."""
        is_bare = len(self.values) == 1 and VALUE_NAME.fullmatch(without_unit(self.values[0]))
        if not is_bare or self.mixture or not any(map(names_a_time, self.names)):
            return ""
        return (
            f"Its only values are in {listed(self.values)}, so it may be a long table that has "
            f"lost its column of tags. Export that too, or name it with {keyword('tags')}."
        )

    def is_mixture(self, selector: str) -> bool:
        return self.mixture is not None and fold(selector) == fold(self.mixture)

    def select(
        self, selector: str | Sequence[str], among: Sequence[str] | None = None
    ) -> str | tuple[str, ...]:
        """One column for a name; a tuple for a list, a glob or the stem of `x[0]`, `x[1]`."""
        if not isinstance(selector, str):
            parts = [self.select(str(part), among) for part in selector]
            return tuple(name for part in parts for name in as_tuple(part))
        if (found := self.find(selector)) is not None:
            return found
        if elements := self.elements(selector):
            return elements
        if "," in selector:
            return self.select(self._split(selector), among)
        if not set(selector) & set("*?["):
            return self.one(selector)
        patterns = (fold(selector), fold(selector).replace("[", "[[]"))
        for pattern in patterns:
            matches = [
                name for name in among or self.values if fnmatch.fnmatchcase(fold(name), pattern)
            ]
            if matches:
                return tuple(matches)
        is_inside = fnmatch.filter(map(fold, among or self.values), f"*{patterns[0]}")
        advice = f"Did you mean '*{selector}'? " if is_inside else ""
        raise DataError(
            f"{self.source}: no column of numbers matches '{selector}'. {advice}"
            f"It has {listed(self.values)}."
        )

    def _split(self, selector: str) -> list[str]:
        """A list at its commas, but for those within a column's name."""
        pieces, parts = selector.split(","), []
        longest = 1 + max((name.count(",") for name in (*self.names, *self.aliases)), default=0)
        while pieces:
            joined = (size for size in range(longest, 1, -1) if self.find(",".join(pieces[:size])))
            size = next(joined, 1)
            parts.append(",".join(pieces[:size]))
            del pieces[:size]
        return parts

    def elements(self, stem: str) -> tuple[str, ...]:
        """The columns `stem[0]`, `stem[1]`, ... which is how a vector is written to a file."""
        pattern = re.compile(re.escape(fold(stem)) + r"\[\d+\]")
        found = tuple(name for name in self.names if pattern.fullmatch(fold(name)))
        return found or tuple(
            n for alias, n in self.aliases.items() if pattern.fullmatch(fold(alias))
        )

    def held(self, options: ReadOptions) -> set[str]:
        """The columns that the user wants held."""
        return set(as_tuple(self.select(options.hold))) if options.hold != ("none",) else set()

    def periods(self, options: ReadOptions, names: Sequence[str]) -> dict[str, float | None]:
        """For each of these columns of numbers, the period at which it is said to wrap."""
        given = options.periods()
        periods = {name: given.get("") for name in names if name not in self.worded}
        for selector, period in given.items():
            chosen = as_tuple(self.select(selector)) if selector else ()
            periods |= {name: period for name in chosen if name in periods}
        return periods

    def choose(self, inputs: Mapping[str, str], selectors: Selectors | None = None) -> Choice:
        """Bind each input to what was asked for, else by its name, else to what is left."""
        selectors = selectors or {}
        for port in selectors:
            if port not in inputs:
                raise DataError(f"The graph has no input '{port}'. {suggest(port, inputs)}")
        optional, inputs = self.set_aside(inputs, selectors), required(inputs)
        choice: Choice = {}
        for port in inputs:
            if port in selectors:
                choice[port] = self.select(selectors[port])
            elif (found := self.find(port) or self.elements(port)) and not (
                # A column `x` beside `y` and `z` is one axis of the vector, and not all of it.
                isinstance(found, str) and self._is_axis(found, inputs)
            ):
                choice[port] = found
        unbound = [port for port in inputs if port not in choice]
        if unbound and len(inputs) == 1 and self.values:
            if len(self.values) == 1:
                choice[unbound.pop()] = self.values[0]
            elif inputs[unbound[0]] in ("vector", "any"):
                choice[unbound.pop()] = tuple(self.values)
        if unbound:
            raise DataError(self._explain(unbound, choice))
        self.worded.update(columns_of({p: choice[p] for p in inputs if inputs[p] == "text"}))
        self.named |= {port for port, kind in inputs.items() if kind == "any"}
        return {port: self._shaped(port, inputs[port], choice[port]) for port in inputs} | optional

    def set_aside(self, inputs: Mapping[str, str], selectors: Selectors) -> Choice:
        """Bind the optional inputs, by name alone. No other input then takes their columns."""
        choice: Choice = {}
        for port in (port for port, kind in inputs.items() if kind == "optional"):
            found = self.select(selectors[port]) if port in selectors else self.find(port)
            choice[port] = () if found is None else self._shaped(port, "scalar", found)
        if choice:
            self.values = [name for name in self.values if name not in choice.values()]
        return choice

    def gathered(self, choice: Choice, numbers: Mapping[str, Floats], rows: int) -> Recording:
        """Columns of numbers as a graph's inputs."""
        recording = Recording({}, rows)
        for port, chosen in choice.items():
            if isinstance(chosen, str):
                recording.values[port] = np.ascontiguousarray(numbers[chosen])
            else:
                parts = [numbers[name] for name in chosen]
                recording.values[port] = np.column_stack(parts) if parts else np.full(rows, np.nan)
            if chosen and (port in self.named or not isinstance(chosen, str)):
                recording.labels[port] = as_tuple(chosen)
        return recording

    def _is_axis(self, column: str, inputs: Mapping[str, str]) -> bool:
        is_one_of_several = column in self.values and len(self.values) > 1
        return list(inputs.values()) == ["vector"] and is_one_of_several

    def _shaped(self, port: str, kind: str, chosen: str | tuple[str, ...]) -> str | tuple[str, ...]:
        names = as_tuple(chosen)
        is_scalar = kind in ("scalar", "text")
        if not names or (is_scalar and len(names) > 1):
            raise DataError(
                f"{self.source}: input '{port}' takes one column, but was given "
                f"{listed(names)}. To run the graph on each in turn, use {keyword('each')}."
            )
        return names[0] if is_scalar else names if kind == "vector" else chosen

    def _explain(self, unbound: list[str], choice: Choice) -> str:
        taken = columns_of(choice)
        free = [name for name in self.values if name not in taken]
        inputs = f"input{'s' * (len(unbound) > 1)} {listed(unbound)}"
        if not free:
            return f"{self.source} has no column of numbers for {inputs}: {listed(self.names)}."
        if len(unbound) > len(free) and (cause := self._lost_tags()):
            return f"{self.source} has no column for {inputs}. {cause}"
        pairs = zip(unbound, [*free, *["COLUMN"] * len(unbound)], strict=False)
        hint = did_you_mean(unbound[0], free)
        return (
            f"{self.source} has no column for {inputs}. Its columns of numbers are "
            f"{listed(free)}. {hint and hint + ' '}"
            f"Say which to use, for example: {keyword('columns', dict(pairs))}"
        )


def as_tuple(chosen: str | tuple[str, ...]) -> tuple[str, ...]:
    return (chosen,) if isinstance(chosen, str) else chosen


def required(inputs: Mapping[str, str]) -> dict[str, str]:
    return {port: kind for port, kind in inputs.items() if kind != "optional"}


def columns_of(choice: Choice) -> list[str]:
    """The columns that a choice needs, each once."""
    return list(dict.fromkeys(name for chosen in choice.values() for name in as_tuple(chosen)))


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message: the first few, and a count of the rest."""
    return first_few([f"'{name[:60]}'" for name in names], most) or "none"


def distinct(given: list[str]) -> list[str]:
    """Names for all columns: `column_3` for a blank one, `flow_2` for the second `flow`."""
    names: dict[str, None] = {}
    taken, counts = set(given), Counter[str]()
    for at, name in enumerate(given):
        stem = name = name or f"column_{at + 1}"
        while name in names or (name != given[at] and name in taken):
            counts[stem] += 1
            name = f"{stem}_{counts[stem] + 1}"
        names[name] = None
    return list(names)
