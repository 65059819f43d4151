"""A bank: copies of one entry, each with its own row of the values under `each`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from faultgraph.graph.build.entries import Argument, Entry
from faultgraph.graph.build.expansion import Expectation
from faultgraph.graph.expressions.terms import (
    Broken,
    Index,
    Term,
)
from faultgraph.graph.expressions.translate import Handle, pick, rows, stack
from faultgraph.graph.mistakes import Mistake, quote
from faultgraph.graph.read.yaml_text import Section


class Bank(Handle):
    """Copies of one entry. Copy i gets row i of each value under `each`."""

    def __init__(self, entry: Entry) -> None:
        each = entry.table["each"]
        if not isinstance(each, Section) or not each:
            raise Mistake("`each` takes keys with a row per copy, as in `each: {order: [1, 2]}`.")
        self.entry = entry
        self.each = each
        self.expansion = entry.expansion
        self.terms: dict[str, Term] = {}
        self.size: int | None = None
        self.is_measuring = False
        self.is_guessed = False
        self.expansion.later(self.check_rows)

    def term(self, key: str) -> Term:
        if key not in self.terms:
            subject = f"{self.entry.path}.each.{key}"
            found = self.entry.scope.term(self.each[key], self.each.place_of(key), subject)
            self.terms.setdefault(key, found)
        return self.terms[key]

    def rows(self, key: str) -> int | None:
        value = self.each[key]
        return len(value) if isinstance(value, list) else rows(self.term(key))

    def measure(self) -> int:
        """The number of copies. If only a wire's size tells it, a guess that is checked later."""
        if not self.is_measuring:
            self.is_measuring = True
            params = list(self.entry.scope.document.params)
            plain = [
                key
                for key, value in self.each.items()
                if isinstance(value, list) or value in params
            ]
            for key in [*plain, *self.each]:
                found = self.rows(key)
                self.size = self.size or found
                if self.size:
                    break
        if not self.size:
            self.size, self.is_guessed = self.expansion.bank_sizes.get(self.entry.path, 1), True
        return self.size

    @cached_property
    def copies(self) -> list[Handle]:
        size = self.measure()
        if "copies" in vars(self):  # measuring led back to this bank
            return self.copies
        self.expansion.count(size - 1, self.entry.place)
        return [
            self.entry.build(
                f"{self.entry.path}[{i}]", {key: self.row(key, i) for key in self.each}
            )
            for i in range(size)
        ]

    def row(self, key: str, index: int) -> Argument:
        value, place = self.each[key], self.each.place_of(key)
        if isinstance(value, list):
            if index >= len(value):
                return Argument(place, Broken)
            return self.entry.argument(key, value[index], place)

        def resolve() -> Term:
            try:
                return pick(Index(self.term(key), index))
            except Mistake:
                return Broken()  # `check_rows` tells of it

        return Argument(place, resolve)

    def check_rows(self) -> None:
        size, guessed = len(self.copies), self.entry.path if self.is_guessed else None
        for key, value in self.each.items():
            place, subject = self.each.place_of(key), f"{self.entry.path}.each.{key}"
            if not isinstance(value, list):
                self.expansion.expectations.append(
                    Expectation(
                        self.term(key), size, place, subject, f"{self.entry.path}[", guessed
                    )
                )
            elif len(value) != size:
                message = (
                    f"has {len(value)} rows, but the bank has {size} copies. Give one row a copy."
                )
                self.expansion.mistakes.add(place, subject, message)

    def first(self) -> Term:
        return stack([copy.first() for copy in self.copies], self.entry.path)

    def member(self, name: str) -> Term | Handle:
        return _across([copy.member(name) for copy in self.copies], f"{self.entry.path}.{name}")

    def copy(self, index: int) -> Handle:
        size = len(self.copies)
        if not -size <= index < size and (
            not self.is_guessed or self.entry.path in self.expansion.bank_sizes
        ):
            raise Mistake(
                f"{quote(self.entry.path)} has {size} copies, so there is no copy {index}."
            )
        return self.copies[index % size]


@dataclass(frozen=True)
class _Across(Handle):
    """The same inner block in every copy of a bank of graphs."""

    handles: list[Handle]
    text: str

    def first(self) -> Term:
        return stack([handle.first() for handle in self.handles], self.text)

    def member(self, name: str) -> Term | Handle:
        return _across([handle.member(name) for handle in self.handles], f"{self.text}.{name}")


def _across(members: list[Term | Handle], text: str) -> Term | Handle:
    terms = [member for member in members if not isinstance(member, Handle)]
    handles = [member for member in members if isinstance(member, Handle)]
    return stack(terms, text) if terms else _Across(handles, text)
