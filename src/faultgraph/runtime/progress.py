"""A progress bar on standard error, with the time left."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, steps: int, shown: bool | None) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each step. With `shown` None, only a terminal sees it."""
    if shown is None:
        shown = sys.stderr is not None and sys.stderr.isatty()
    if not shown or steps < 2:
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=steps)
        yield lambda: bar.advance(task)
