"""The fields of an alarm in C, read from the same signals and by the rules of `AlarmReader`."""

import re
from collections.abc import Iterator

from faultgraph.engine.export.spelling import indented, string
from faultgraph.engine.export.storage import Storage, declaration, labelled
from faultgraph.graph.flat import AlarmDetails, AlarmTap, Slot


def _sources(details: AlarmDetails) -> Iterator[AlarmDetails]:
    yield details
    for copy in details.copies:
        yield from _sources(copy)


def fields_of(tap: AlarmTap) -> list[str]:
    """Those of `onset`, `size`, `kind` and `code` that it has. A kind with no words is a code."""
    found = set()
    for source in _sources(tap.details):
        found |= {name for name in ("onset", "size") if getattr(source, name)}
        if source.kind:
            found.add("code" if isinstance(source.kind, Slot) and not source.kind.names else "kind")
    return [name for name in ("onset", "size", "kind", "code") if name in found]


def blame_of(tap: AlarmTap) -> Slot | None:
    """The widest of the signals that its shares of blame come from."""
    found = [source.blame for source in _sources(tap.details) if source.blame]
    return max(found, key=lambda slot: slot.size, default=None)


def members(tap: AlarmTap, real: str) -> list[str]:
    lines = ["bool raised;"]
    if tap.when.size > 1:
        lines += labelled("bool", "branches", tap.when)
    if blame := blame_of(tap):
        lines += labelled(real, "blame", blame)
    kinds = {name: declaration(real, name, 1) for name in ("onset", "size", "code")}
    return lines + [kinds.get(name, "const char *kind;") for name in fields_of(tap)]


class CAlarm:
    def __init__(self, storage: Storage, tap: AlarmTap, target: str) -> None:
        self.storage = storage
        self.tap = tap
        self.target = target

    def holds(self, slot: Slot, index: str = "") -> str:
        return f"{self.storage.file.helper('holds')}({self.storage.number(slot, index)})"

    def lines(self) -> list[str]:
        tap, target, size = self.tap, self.target, self.tap.when.size
        lines = [f"{target}.raised = {self.holds(tap.fired)};"]
        if size > 1:
            each = f"{target}.branches[i] = {target}.raised && {self.holds(tap.when, 'i')};"
            lines.append(f"for (int32_t i = 0; i < {size}; i++) {each}")
        names = fields_of(tap)
        lines += [f"{target}.{name} = {'0' if name == 'kind' else 'NAN'};" for name in names]
        if blame := blame_of(tap):
            lines.append(self.storage.assignment(f"{target}.blame", [0.0] * blame.size, ""))
        elif not names:
            return lines
        is_fresh = (
            f"{self.storage.number(tap.since, 'fresh')} == ({self.storage.file.real})state->sample"
        )
        details = self.details(tap.details, "branch", "fresh", 1)
        inner = [
            *_first("branch", size, self.holds(tap.when, "branch"), details),
            *_first("fresh", size, is_fresh, details),
        ]
        return [*lines, f"if ({target}.raised) {{", *indented([*inner, *details]), "}"]

    def details(self, source: AlarmDetails, branch: str, fresh: str, depth: int) -> list[str]:
        def read(slot: Slot) -> str:
            is_safe = slot.size >= self.tap.when.size and depth == 1
            return self.storage.number(
                slot, branch if is_safe else f"{branch} < {slot.size} ? {branch} : 0"
            )

        file, target, kind = self.storage.file, self.target, source.kind
        lines = self.inherited(source, branch, fresh, depth)
        if source.onset:
            onset = read(source.onset) + f" * {source.stride}" * (source.stride != 1)
            lines.append(f"{target}.onset = rint{file.precision.suffix}({onset});")
        if (blame := source.blame) and (widest := blame_of(self.tap)):
            into = f"{'&' * (widest.size == 1)}{target}.blame"
            lines.append(
                f"{file.helper('copy')}({into}, {blame.size}, {self.storage.pointer(blame)});"
            )
        if source.size:
            lines.append(f"{target}.size = {read(source.size)};")
        if isinstance(kind, dict):
            cases = [f"{file.helper('holds')}({read(x)}) ? {string(w)} : " for w, x in kind.items()]
            lines.append(f"{target}.kind = {''.join(cases)}0;")
        elif isinstance(kind, Slot) and kind.names:
            cases = [f"{read(kind)} == {i} ? {string(w)} : " for i, w in enumerate(kind.names)]
            lines.append(f"{target}.kind = {''.join(cases)}0;")
        elif isinstance(kind, Slot):
            lines.append(f"{target}.code = {read(kind)};")
        elif kind:
            lines.append(f"{target}.kind = {string(kind)};")
        return lines

    def inherited(self, source: AlarmDetails, branch: str, fresh: str, depth: int) -> list[str]:
        copies, lines = source.copies, []
        if not copies:
            return []
        size, own = copies[0].when.size, f"branch_{depth}"
        if len(copies) == 1 and source.when.size == size:
            return self.details(copies[0], branch, fresh, depth + 1)
        if source.when.size == len(copies) * size:
            for number, copy in enumerate(copies):
                inner = self.details(copy, f"{fresh} % {size}", f"{fresh} % {size}", depth + 1)
                lines += [f"if ({fresh} / {size} == {number}) {{", *indented(inner), "}"]
            return lines
        for copy in reversed(copies):  # so that the first which holds has the last word
            inner = self.details(copy, own, own, depth + 1)
            lines += [
                f"for (int32_t {own} = {copy.when.size - 1}; {own} >= 0; {own}--) {{",
                *indented([f"if (!{self.holds(copy.when, own)}) continue;", *inner]),
                "}",
            ]
        return lines


def _first(name: str, size: int, condition: str, users: list[str]) -> list[str]:
    """Finds the first element for which a condition holds, if any of some lines asks."""
    if not any(re.search(rf"(?<![\w.>\"]){name}\b", line) for line in users):
        return []
    search = [f"while ({name} < {size - 1} && !({condition})) {name}++;"]
    return [f"int32_t {name} = 0;", *(search if size > 1 else ())]
