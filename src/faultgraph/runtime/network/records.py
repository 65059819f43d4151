"""Messages as lines of JSON, which are then read as any pipe is."""

import json
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any

from faultgraph.core.wording import keyword
from faultgraph.data.columns import fold, names_a_time
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.source import Source
from faultgraph.runtime.network.link import Message

LARGEST_MESSAGE = 1 << 16
MOST_KINDS, MOST_TOPICS = 1000, 20_000
TOPIC_COLUMN = re.compile(r"topic|level([1-9]\d?)")
ONE_READING = {"value", "val", "quality", "status", "unit", "units"}
"""An object with no other keys but its time is a reading of the tag that its topic names."""


class LineSource(Source):
    """A source of bytes that has no end, and is no file."""

    def __init__(self, name: str, lines: Iterator[bytes], stopped: Callable[[], bool]) -> None:
        super().__init__(name, stopped=stopped, content=b"")
        self.content, self.size, self._lines = None, None, lines

    def blocks(self) -> Iterator[bytes]:
        return self._lines


class Records:
    """Makes one line of each message. The first decides whether they are objects or numbers."""

    def __init__(self, by: list[str], time: str | None, needs_time: bool) -> None:
        """With `needs_time`, a message that has no stamp gets that of its arrival."""
        self.by, self.time, self.needs_time = by, time, needs_time
        self.findings = Findings("", "message")
        self.are_readings: bool | None = None
        self._from_topic = [found for name in by if (found := TOPIC_COLUMN.fullmatch(name))]
        self._kinds: dict[tuple[str, ...], tuple[bool, bool]] = {}
        self._topics: dict[object, str] = {}
        self._starts: dict[str, tuple[dict[str, str], bytes]] = {}

    def line(self, message: Message, number: int) -> tuple[bytes, bool, object] | None:
        """The line, whether it has its own time, and its kind. None if the message is malformed."""
        record = self._parsed(message, number)
        if record is None:
            return None
        keys = tuple(record)
        is_stamped, is_reading = self._kinds.get(keys) or self._learn(keys)
        if self.are_readings is None:
            self.are_readings = is_reading
        if is_reading != self.are_readings:
            kinds = ("a single reading", "an object of values")[:: 1 if is_reading else -1]
            self._pass_over("a message is {}, but the first was {}".format(*kinds), message, number)
            return None
        added, start = self._starts.get(message.topic) or self._start(message.topic)
        if self.needs_time and not is_stamped:
            added = added | {"time": datetime.now(UTC).isoformat(timespec="microseconds")}
            start = b""
        kind = added.get("tag") or (keys, str(record.get("tag")))
        if not self.by:
            self._doubt_mixture(kind, message.topic, number)
        payload = message.payload
        is_one_line = payload.startswith(b"{") and b"\n" not in payload and b"\r" not in payload
        if start and is_one_line and added.keys().isdisjoint(keys):
            return start + payload[1:], is_stamped, kind
        return json.dumps(added | record).encode(), is_stamped, kind

    def _start(self, topic: str) -> tuple[dict[str, str], bytes]:
        """The fields that a topic adds to its messages, and a line's start that holds them."""
        levels = topic.split("/")
        added = {"tag": levels[-1]} if self.are_readings else {}
        for found in self._from_topic:
            level = found[1] and (levels[int(found[1]) - 1 :] or [""])[0]
            added[found[0]] = topic if found[1] is None else level
        start = added, (f"{json.dumps(added)[:-1]}, " if added else "{").encode()
        if len(self._starts) < MOST_TOPICS:
            self._starts[topic] = start
        return start

    def _parsed(self, message: Message, number: int) -> dict[str, Any] | None:
        if len(message.payload) > LARGEST_MESSAGE:
            self._pass_over(f"a message has over {LARGEST_MESSAGE >> 10} kB", message, number)
            return None
        record: Any
        try:
            record = json.loads(message.payload.decode())
        except (ValueError, RecursionError):
            try:
                record = float(message.payload)
            except ValueError:
                record = ""
        if isinstance(record, int | float | None):
            return {"value": int(record) if isinstance(record, bool) else record}
        if isinstance(record, dict) and record:
            return record
        self._pass_over("a message is neither a JSON object nor a number", message, number)
        return None

    def _learn(self, keys: tuple[str, ...]) -> tuple[bool, bool]:
        others = {fold(key) for key in keys if not (names_a_time(key) or key == self.time)}
        is_reading = bool(others) and others <= ONE_READING and bool(others & {"value", "val"})
        found = len(others) < len(keys), is_reading
        if len(self._kinds) < MOST_KINDS:
            self._kinds[keys] = found
        return found

    def _doubt_mixture(self, kind: object, topic: str, number: int) -> None:
        first = self._topics.get(kind)
        if first is None and len(self._topics) < MOST_KINDS:
            self._topics[kind] = topic
        elif first not in (None, topic):
            pairs = enumerate(zip(str(first).split("/"), topic.split("/"), strict=False), 1)
            level = next((at for at, (one, other) in pairs if one != other), None)
            by = keyword("by", f"level{level}" if level else "topic")
            self.findings.add(
                "several topics carry the same values, and are taken as one stream",
                [number],
                f"Two are {excerpt(str(first))} and {excerpt(topic)}. For a fleet, give {by}.",
            )

    def _pass_over(self, what: str, message: Message, number: int) -> None:
        start = excerpt(message.payload[:60].decode(errors="replace"))
        advice = f"The first is {start}, on {excerpt(message.topic)}."
        self.findings.add(f"{what}, and is passed over", [number], advice)
