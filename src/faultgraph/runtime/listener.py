"""Who hears a run: the command's reporter, Python's warnings, or a worker's notebook."""

from collections.abc import Sequence

from faultgraph.engine.episodes import News


class Listener:
    """This one keeps what it hears, for a worker to send back."""

    hears_routine = True
    """Whether it is warned even of findings that were asked for, such as a filled gap."""
    hears_totals = True
    """Whether it tells how many samples were missing, which takes a pass over all of them."""

    def __init__(self) -> None:
        self.said: list[tuple[bool, str]] = []
        """Each message, after whether it is a warning."""
        self.descriptions: dict[str, str] = {}
        self.is_stopped = False
        """Set it, from any thread, to end the run between two pieces with everything whole."""
        self.has_begun = False
        """Whether there is work that a stop should save."""
        self.is_endless = False
        """Whether the source may go on for ever, so that a stop is its ordinary end."""

    def wants(self, count: int) -> bool:
        """Whether some more alarms are worth reading out of the trace."""
        return True

    def alarms(self, news: Sequence[News]) -> None:
        """Alarms of one stream, and any ends that were asked for, once their order is certain."""

    def note(self, text: str) -> None:
        self.said.append((False, text))

    def warn(self, text: str) -> None:
        self.said.append((True, text))

    def fail(self, text: str) -> None:
        """One stream of a fleet has failed."""
        self.warn(text)

    def describe(self, source: str, description: str) -> None:
        self.descriptions[source] = description

    def expect(self, samples: int | None, source: int, sources: int) -> None:
        """One of the sources begins, and will give about this many samples."""

    def progress(self, samples: int) -> None:
        """Some more samples have been taken."""
