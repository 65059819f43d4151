"""Tells the user how a run goes: alarms and summary on stdout, all else on stderr."""

import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from faultgraph.cli.bar import Bar
from faultgraph.cli.console import has_reader_left
from faultgraph.cli.flags import tell
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import printable
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode, News
from faultgraph.engine.telling import ending, sentence
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.summary import Summary, Totals

MOST_LINES = 1000
"""Alarms that are put into words, when the data have an end."""
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Reporter(Listener):
    """`style` is text, json or jsonl."""

    def __init__(self, style: str, out: TextIO, has_files: bool) -> None:
        super().__init__()
        self.style, self.out, self.has_files = style, out, has_files
        self.fields: Callable[[News], dict[str, Any]] = lambda news: news.to_dict()
        """What a line of JSON holds."""
        self.signal = 0
        self.bar = Bar()
        self._told = 0
        self._ended: list[Episode] = []
        self._stack = ExitStack()
        self._spool: Any = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Turn a signal into a request to stop between pieces. A second one is not held back."""
        with self._stack:
            if threading.current_thread() is threading.main_thread():
                for number in (getattr(signal, name, None) for name in STOP_SIGNALS):
                    # Under nohup, a hang-up is ignored, and must stay so.
                    if number and (number.name != "SIGHUP" or not signal.getsignal(number)):
                        self._stack.callback(
                            signal.signal, number, signal.signal(number, self._stop)
                        )
            if self.style == "json":
                self._spool = self._stack.enter_context(
                    tempfile.SpooledTemporaryFile(1 << 22, "w+", encoding="utf-8")  # noqa: SIM115
                )
            self._stack.callback(self.bar.hide)
            yield

    def _stop(self, number: int, frame: Any) -> None:
        is_urgent = self.signal or not self.has_begun
        self.signal, self.is_stopped = number, True
        if is_urgent:
            raise KeyboardInterrupt

    def wants(self, count: int) -> bool:
        return self.style != "text" or self.is_endless or self._told < MOST_LINES

    def alarms(self, news: Sequence[News]) -> None:
        if self.style == "text" and not self.is_endless:
            news = news[: max(0, MOST_LINES - self._told)]
        alarms = [each for each in news if isinstance(each, Alarm)]
        if self.style == "text":
            lines = (sentence(each) if isinstance(each, Alarm) else ending(each) for each in news)
            self._print("".join(f"{line}\n" for line in lines))
        elif self.style == "jsonl":
            self._print("".join(f"{json.dumps(self.fields(each))}\n" for each in news))
        else:
            self._ended += [each for each in news if isinstance(each, Episode)]
            listed = json.dumps([alarm.to_dict() for alarm in alarms])[1:-1]
            self._spool.write(f", {listed}" if self._told and alarms else listed)
        self._told += len(alarms)

    def _print(self, text: str) -> None:
        if not text:
            return
        if self.out.isatty():
            self.bar.hide()
        encoding = self.out.encoding or "utf-8"
        with self._reader_may_leave():
            self.out.write(text.encode(encoding, "backslashreplace").decode(encoding))
            self.out.flush()

    @contextmanager
    def _reader_may_leave(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python must not try again, at exit, to flush what is left.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.out.fileno())
            if not has_reader_left(error):
                raise UsageError(f"Cannot write to standard output: {error.strerror}.") from None
            # After `| head`, files that are being written are still wanted whole.
            self.is_stopped = self.is_stopped or self.is_endless or not self.has_files

    def note(self, text: str) -> None:
        self.bar.hide()
        tell(text)

    def warn(self, text: str) -> None:
        self.note(f"warning: {text}")

    def fail(self, text: str) -> None:
        self.note(f"error: {text}")

    def describe(self, source: str, description: str) -> None:
        """Of a thousand files that are read alike, the first speaks for all."""
        reading = description.removeprefix(source)
        if reading not in self.descriptions:
            self.descriptions[reading] = description
            self.note(description)

    def expect(self, samples: int | None, source: int, sources: int) -> None:
        self.bar.sources_done, self.bar.sources = source, sources
        self.bar.expect(samples)

    def progress(self, samples: int) -> None:
        self.bar.advance(samples, is_shown=not self.is_endless)

    def conclude(self, graph: str, summaries: Sequence[Summary]) -> None:
        """Print the summary, and with it the alarms that were kept for it."""
        self.bar.hide()
        totals = Totals(summaries)
        if self.style == "json":
            with self._reader_may_leave():
                self.out.write(json.dumps(totals.to_dict())[:-1] + ', "alarms": [')
                self._spool.seek(0)
                shutil.copyfileobj(self._spool, self.out)
            order = {summary.stream: place for place, summary in enumerate(summaries)}
            episodes = self._ended + [each for summary in summaries for each in summary.standing]
            episodes.sort(key=lambda each: (order[each.stream], each.sample))
            self._print(f'], "episodes": {json.dumps([each.to_dict() for each in episodes])}}}\n')
        elif self.style == "jsonl":
            self.note(f"{graph}: {totals}")
        else:
            if untold := totals.alarms - self._told:
                self._print(f"... and {untold:,} more; --alarms FILE or --jsonl gives them all\n")
            self._print(f"{printable(graph)}: {totals}\n")
