"""Mistakes in a graph, gathered so that a user sees them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from faultgraph.core.errors import GraphError

MOST_SHOWN = 30


class Place(NamedTuple):
    """A line of a graph file. Line 0 stands for the file as a whole."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Mistake(Exception):
    """One thing that is wrong. Whoever catches it knows the place."""


class Mistakes:
    def __init__(self) -> None:
        self.found: dict[tuple[Place, str], str] = {}

    def add(self, place: Place, subject: str, message: str) -> None:
        # The copies of a bank share their mistakes, which are told once.
        self.found.setdefault((place, message), subject)

    def forget(self, inside: str) -> None:
        """Drop the mistakes under a path, when they only follow from one made outside it."""
        self.found = {key: name for key, name in self.found.items() if not name.startswith(inside)}

    @contextmanager
    def at(self, place: Place, subject: str) -> Iterator[None]:
        """Note a `Mistake` raised inside, and go on."""
        try:
            yield
        except Mistake as mistake:
            self.add(place, subject, str(mistake))

    def raise_any(self) -> None:
        lines = [
            tell(place, subject, message)
            for (place, message), subject in sorted(self.found.items())
        ]
        if len(lines) > MOST_SHOWN:
            lines[MOST_SHOWN:] = [f"... and {len(lines) - MOST_SHOWN} more mistakes."]
        if lines:
            raise GraphError("\n".join(lines))


def tell(place: Place, subject: str, message: str) -> str:
    return f"{place}: {subject}: {message}" if subject else f"{place}: {message}"


def refusal(place: Place, message: str) -> GraphError:
    """The error for a mistake after which nothing more can be checked."""
    return GraphError(tell(place, "", message))


def quote(value: object, most: int = 60) -> str:
    text = str(value)
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def describe(shape: tuple[int, ...]) -> str:
    if not shape:
        return "a scalar"
    if len(shape) == 1:
        return f"a vector of {shape[0]}"
    return f"a {' x '.join(map(str, shape))} {'matrix' if len(shape) == 2 else 'array'}"
