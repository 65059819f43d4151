"""A source of messages. Each is taken once, and acknowledged only when a checkpoint holds it."""

import base64
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import blake2b
from itertools import chain
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from faultgraph.core import files
from faultgraph.core.errors import DataError, UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.opening import open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Recording, Times
from faultgraph.data.source import PATIENCE
from faultgraph.data.table import Table
from faultgraph.data.tags.pace import ENOUGH
from faultgraph.data.tags.spool import TAG
from faultgraph.data.tags.table import TagTable
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network.link import KEEP_ALIVE, Link, Message
from faultgraph.runtime.network.records import LineSource, Records
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.source import Bookmark, Intake, Job, Lines
from faultgraph.runtime.splitting import Piece
from faultgraph.runtime.states import Saved, StateFiles

MOST_REMEMBERED, FEWEST_REMEMBERED = 16384, 128
"""Messages by which a repeat is known: all that may be unacknowledged, and some that are not."""
MOST_LATE = 8
"""So many late samples in a row show that it was the clock which jumped."""
PRIMER_BYTES = 1 << 15


class Receipt(NamedTuple):
    """What is known of the message behind a line."""

    digest: bytes
    is_stamped: bool
    is_resent: bool


class Reception:
    """Opens the messages of a link as a table, and keeps track of their lines."""

    def __init__(self, link: Link, records: Records, listener: Listener, guesses: Saved) -> None:
        self.link, self.records, self.listener = link, records, listener
        self.guesses = {**guesses, **link.guesses}
        self.primer: list[str] = list(self.guesses.get("primer", []))
        """Some first messages. The state keeps them, so that the next run need not wait for any."""
        self.lines = len(self.primer)
        self.receipts: dict[int, Receipt] = {}
        self.tickets: deque[tuple[int, int, int]] = deque()
        """The line that each waits for, the connection that it came by, and the ticket."""
        self.taken = 0
        """The last line that the table has passed on and that has been run."""
        self.is_open = False
        self.ignored: str | None = None
        """The topic to which the run itself publishes."""
        self.while_opening: Callable[[], None] = lambda: None
        self.stale: float | None = None
        self._primed: Counter[object] | None = None if self.primer else Counter()
        self._messages = 0
        records.are_readings = self.guesses.get("readings")
        records.findings.source = link.name

    def table(self, options: ReadOptions, by: list[str]) -> Table:
        blocks, self.stale = self._blocks(), options.stale
        first = next(filter(None, blocks), None)
        if first is None:
            raise DataError(f"No message has come from {self.link.name}.")
        if self.records.are_readings and not options.tags:
            options = replace(options, tags="tag")
        source = LineSource(self.link.name, chain([first], blocks), self._is_over)
        table = open_table(source, replace(options, encoding=None), self.guesses, by)
        table.findings.unit, self._primed = "message", None
        table.guesses.update(
            self.link.guesses, primer=self.primer, readings=self.records.are_readings
        )
        return table

    def _is_over(self) -> bool:
        return self.listener.is_stopped

    def _blocks(self) -> Iterator[bytes]:
        yield "".join(f"{line}\n" for line in self.primer).encode()
        began = monotonic()
        while True:
            if self.is_open:
                self.taken = self.lines
                self.receipts.clear()
            else:
                self._keep_waiting(began)
            if self._is_over():
                return
            yield b"".join(map(self._line, self.link.receive(PATIENCE)))

    def _keep_waiting(self, began: float) -> None:
        self.while_opening()
        # No checkpoint can be made yet, and the sender would wait for one for ever.
        if 0 < self.link.window <= len(self.tickets):
            self.acknowledge(self.lines)
        if self.stale and not self.lines and monotonic() - began > self.stale:
            self.records.findings.add("no message has come so far")
        for message in self.records.findings.take(final=False):
            self.listener.warn(message)

    def acknowledge(self, line: int) -> bool:
        """All the messages up to this line. Returns whether there were any."""
        due = []
        while self.tickets and self.tickets[0][0] <= line:
            _, came_by, ticket = self.tickets.popleft()
            due += [ticket] * (came_by == self.link.connections)
        self.link.acknowledge(due)
        return bool(due)

    def _line(self, message: Message) -> bytes:
        self._messages += 1
        is_own = message.topic == self.ignored
        found = None if is_own else self.records.line(message, self._messages)
        self.lines += found is not None
        if message.ticket and self.link.window:
            self.tickets.append((self.lines, self.link.connections, message.ticket))
        if found is None:
            return b""
        line, is_stamped, kind = found
        # Two messages without a stamp may well be alike. A resent one also has the same ticket.
        name = f"{0 if is_stamped else message.ticket} {message.topic} ".encode(errors="replace")
        digest = blake2b(name + message.payload, digest_size=8).digest()
        self.receipts[self.lines] = Receipt(digest, is_stamped, message.is_resent)
        if self._primed is not None and self._primed[kind] < ENOUGH:
            if not self._primed[kind] or sum(map(len, self.primer)) < PRIMER_BYTES:
                self.primer.append(line.decode())
            self._primed[kind] += 1
        return line + b"\n"


class MessageIntake(Intake):
    """A subclass gives `connect`."""

    is_endless, can_repeat, tells_silence = True, False, True

    def __init__(self, plan: Plan, job: Job, listener: Listener, states: StateFiles | None) -> None:
        super().__init__(plan, job, listener, states)
        self.link = self.connect()
        try:
            targets = [str(outlet.target).lower() for outlet in plan.outlets.values()]
            if self.link.window and any(target.endswith(".parquet") for target in targets):
                raise UsageError(
                    f"A Parquet file is whole only at the end, so with {keyword('state')} no "
                    f"message could be acknowledged. Write CSV or JSON Lines."
                )
            reading = plan.reading
            needs_time = bool(reading.every or reading.stale or plan.graph.follows_stamps)
            records = Records(plan.by, reading.time, needs_time)
            self.reception = Reception(self.link, records, listener, self.guesses or {})
            self.reception.ignored, self.reception.while_opening = self.own_topic(), plan.tend
            self.name = self.link.name
            self.split(self.reception.table(reading, plan.by))
        except BaseException:
            self.link.close()
            raise
        self.saves_in_turns = self.is_fleet and states is not None
        self.forgotten = 0
        """Lines up to this one will not be sent again."""
        self._acknowledged: deque[tuple[float, int, int]] = deque()

    def connect(self) -> Link:
        raise NotImplementedError

    def own_topic(self) -> str | None:
        """Where the run itself publishes, which a wildcard may take in."""
        return None

    @property
    def is_at_seam(self) -> bool:  # type: ignore[override]
        return 0 < self.link.window <= 2 * len(self.reception.tickets)

    def chunks(self) -> Iterator[list[Piece]]:
        # Every stream that has a state starts at once: it may have alarms to send, or be silent.
        parts = (
            [saved["part"] for saved in self.states.earlier if saved.get("part")]
            if self.states
            else []
        )
        yield self.splitter.awaited(parts)
        self.reception.is_open = True
        yield from super().chunks()

    def messages(self, final: bool) -> list[str]:
        return [*self.reception.records.findings.take(final), *super().messages(final)]

    def bookmark(self, stream: str | None, saved: Saved) -> Bookmark:
        return MessageBookmark(self, saved)

    def acknowledge(self) -> None:
        self._acknowledge(self.reception.taken)

    def promise(self) -> Callable[[], None]:
        return partial(self._acknowledge, self.reception.taken)

    def _acknowledge(self, taken: int) -> None:
        reception, connection = self.reception, self.link.connections
        if self.states and reception.tickets and reception.tickets[0][0] <= taken:
            files.sync_folder(self.states.own.parent)
        is_alive = reception.acknowledge(taken)
        # An acknowledgement has surely arrived once its connection has outlived it by long enough.
        sent, now = self._acknowledged, monotonic()
        if not sent or now - sent[-1][0] > 1:
            sent.append((now, connection, taken))
        while now - sent[0][0] > 3 * KEEP_ALIVE:
            _, came_by, line = sent.popleft()
            self.forgotten = line if came_by == connection and is_alive else self.forgotten

    def close(self) -> None:
        self.link.close()


class MessageBookmark(Bookmark):
    """Passes over the messages of a stream that come twice, or late."""

    def __init__(self, intake: MessageIntake, saved: Saved) -> None:
        self.intake = intake
        kept = base64.b64decode(saved.get("digests", ""))
        self._seen = {kept[at : at + 8]: 0 for at in range(0, len(kept), 8)}
        """The latest messages, oldest first, each with its line."""
        self._latest: dict[float, float] = dict(saved.get("latest", []))
        """The last stamp of each tag, or of the whole rows."""
        self._late: Counter[float] = Counter()
        self._has_turns = isinstance(intake.table, TagTable) and intake.table.axis is None

    def unseen(self, rows: Recording, lines: Lines) -> tuple[Recording, Lines]:
        receipts, latest, seen = self.intake.reception.receipts, dict(self._latest), self._seen
        fresh: dict[bytes, int] = {}
        kept, repeated, late = [], [], []
        for at, (line, tag, stamp) in enumerate(_places(rows, lines)):
            if (receipt := receipts.get(line)) is None:  # It is of the primer.
                continue
            digest, is_stamped, is_resent = receipt
            # One message may hold several readings.
            if (is_stamped or is_resent) and (digest in seen or fresh.get(digest, line) != line):
                repeated.append(line)
            elif is_stamped and stamp < latest.get(tag, stamp) and self._late[tag] < MOST_LATE:
                self._late[tag] += 1
                late.append(line)
            else:
                fresh[digest], self._late[tag] = line, 0
                latest[tag] = stamp if stamp == stamp else latest.get(tag, -np.inf)
                kept.append(at)
        findings = self.intake.findings
        if repeated:
            findings.add("a message has come again, and is passed over", repeated, routine=True)
        if late:
            findings.add("a message is older than the one before it, and is passed over", late)
        if len(kept) < len(rows):
            values = {port: array[kept] for port, array in rows.values.items()}
            times = None if rows.times is None else Times(rows.times.stamps.gather(kept))
            rows, lines = replace(rows, values=values, rows=len(kept), times=times), lines[kept]
        return self._in_turns(rows) if self._has_turns else rows, lines

    def _in_turns(self, readings: Recording) -> Recording:
        """Readings without a time begin a new row when a tag comes again.

        The table's own count of them would include repeats, and start anew with each run.
        """
        latest, turns = dict(self._latest), []
        turn = max(latest.values(), default=0.0)
        for tag in readings.values[TAG].tolist():
            turn += latest.get(tag) == turn
            latest[tag] = turn
            turns.append(turn)
        return replace(readings, times=Times(pl.Series(turns, dtype=pl.Float64)))

    def advance(self, rows: Recording, lines: Lines) -> None:
        intake, seen = self.intake, self._seen
        for line, tag, stamp in _places(rows, lines):
            digest = intake.reception.receipts[line].digest
            seen.pop(digest, None)
            seen[digest] = line
            if stamp == stamp:
                self._latest[tag] = stamp
        if len(seen) > 2 * FEWEST_REMEMBERED and len(seen) % FEWEST_REMEMBERED < len(rows):
            self._forget()

    def _forget(self) -> None:
        intake, entries = self.intake, list(self._seen.items())
        floor = max(intake.reception.lines - MOST_REMEMBERED, intake.forgotten - 1)
        floor = floor if intake.link.window else intake.reception.lines
        older = [each for each in entries[-MOST_REMEMBERED:-FEWEST_REMEMBERED] if each[1] > floor]
        self._seen = dict(older + entries[-FEWEST_REMEMBERED:])

    def memory(self) -> dict[str, Any]:
        self._forget()
        digests = base64.b64encode(b"".join(self._seen)).decode()
        return {"digests": digests, "latest": list(self._latest.items())}


def _places(rows: Recording, lines: Lines) -> Iterator[tuple[int, float, float]]:
    """The line, the tag and the stamp of each row or reading. NaN is no stamp that has an order."""
    times = rows.times
    is_ordered = times is not None and not isinstance(times.stamps.dtype, pl.String | pl.Time)
    instants = times.counts.tolist() if times is not None and is_ordered else [np.nan] * len(rows)
    is_readings = TAG in rows.values and rows.time_name is None and times is not None
    tags = rows.values[TAG].tolist() if is_readings else [0.0] * len(rows)
    return zip(np.asarray(lines).tolist(), tags, instants, strict=True)
