"""A progress bar that appears only on a terminal, and only once the work proves long."""

import sys
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

SHOWN_AFTER = 0.8


class Bar:
    """Each source has an equal share of it, which fills as its samples are taken."""

    def __init__(self) -> None:
        self.sources = 1
        self.sources_done = 0
        self._began = monotonic()
        self._samples = 0
        self._before_this_source = 0
        self._expected: int | None = None
        self._progress: Progress | None = None

    def expect(self, samples: int | None) -> None:
        self._before_this_source, self._expected = self._samples, samples

    @property
    def fraction(self) -> float:
        taken = self._samples - self._before_this_source
        part = min(taken / self._expected, 1.0) if self._expected else 0.0
        return (self.sources_done + part) / self.sources

    def advance(self, samples: int, is_shown: bool) -> None:
        self._samples += samples
        if not is_shown or monotonic() - self._began < SHOWN_AFTER or not sys.stderr.isatty():
            return
        if self._progress is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            self._progress = Progress(console=console, transient=True, redirect_stdout=False)
            self._progress.add_task("", total=1.0)
        [task] = self._progress.task_ids
        description = f"{self._samples:,} samples"
        self._progress.update(task, completed=self.fraction, description=description)
        self._progress.start()

    def hide(self) -> None:
        """Make way for a line of text. The next advance shows the bar again."""
        if self._progress is not None and self._progress.live.is_started:
            self._progress.stop()
