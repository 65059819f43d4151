"""What a connection gives to a run, and how it tells of the faults of the line."""

from collections.abc import Sequence
from time import monotonic
from typing import Any, NamedTuple

from faultgraph.runtime.listener import Listener

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 30.0
KEEP_ALIVE = 30
"""Seconds. A line that has died in silence is noticed within twice that."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    ticket: int = 0
    """If not 0, the number under which the sender awaits an acknowledgement."""
    is_resent: bool = False


class Link:
    """A connection that messages come in by. It mends itself while `receive` is called."""

    name: str
    window = 0
    """How many messages may await their acknowledgement, if any do."""
    connections = 0
    """How many it has made. The tickets of an earlier one are void."""

    def __init__(self) -> None:
        self.guesses: dict[str, Any] = {}
        """What the state keeps for it, or what it knows of its table beforehand."""

    def receive(self, seconds: float) -> list[Message]:
        """What has come. It waits for the first message only, and at most so long."""
        raise NotImplementedError

    def acknowledge(self, tickets: Sequence[int]) -> None:
        """These messages need not be sent again."""

    def close(self) -> None:
        raise NotImplementedError


class Outage:
    """Tells once that a line is down and once that it is up, and spaces out the attempts."""

    def __init__(self, server: str, listener: Listener, meanwhile: str = "") -> None:
        self.server, self.listener, self.meanwhile = server, listener, meanwhile
        self._since: float | None = None
        self._pause, self._next_attempt = FIRST_PAUSE, 0.0

    @property
    def wait(self) -> float:
        """The seconds until the next attempt."""
        return max(0.0, self._next_attempt - monotonic())

    def failed(self, reason: str) -> None:
        if self._since is None:
            self._since = monotonic()
            self.listener.warn(
                f"No connection to {self.server}: {reason}. Trying again, after pauses that grow "
                f"to {LONGEST_PAUSE:g} s.{self.meanwhile}"
            )
        self._next_attempt = monotonic() + self._pause
        self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def ended(self) -> None:
        if self._since is not None:
            self.listener.note(
                f"Connected to {self.server} after {monotonic() - self._since:.0f} s."
            )
        self._since, self._pause = None, FIRST_PAUSE
