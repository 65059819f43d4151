"""A fleet's work as jobs: a file each, or a share each of the streams in one file."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from faultgraph.cli.running.events import Listener
from faultgraph.cli.running.feed import Feed
from faultgraph.cli.running.plan import Guard, Plan
from faultgraph.cli.running.summary import Summary
from faultgraph.core.errors import DataError, UsageError

SHARES_ON_A_CLUSTER = 16


class Job(NamedTuple):
    source: str
    share: tuple[int, int] = (0, 1)
    content: bytes | None = None
    """The file itself, for a worker on another machine."""


def run_job(plan: Plan, guard: Guard, listener: Listener, job: Job) -> list[Summary]:
    """The streams of one job. A file that cannot be read is one stream that has failed."""
    try:
        feed = Feed(plan, guard, listener, job.source, job.content, job.share)
        listener.describe(job.source, feed.splitter.description)
        return feed.run()
    except DataError as error:
        if len(plan.sources) == 1:
            raise
        return [Summary(job.source, error=str(error))]


@dataclass
class Work:
    """What a worker does with a job. It sends back the summaries and all that was said."""

    plan: Plan

    @cached_property
    def guard(self) -> Guard:
        return Guard(self.plan)

    def __call__(self, job: Job) -> tuple[list[Summary], Listener]:
        listener = Listener()
        return run_job(self.plan, self.guard, listener, job), listener


@dataclass
class _WithContent(Sequence[Job]):
    """Reads each file only when its job is sent, so that few are in memory at once."""

    jobs: list[Job]

    def __len__(self) -> int:
        return len(self.jobs)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _WithContent(self.jobs[index])
        job = self.jobs[index]
        with suppress(OSError):  # The worker then reports that it has no such file.
            job = job._replace(content=Path(job.source).read_bytes())
        return job


def on_workers(plan: Plan, listener: Listener, feed: Feed | None) -> Iterator[list[Summary]]:
    """The summaries of each file, in order. `feed` is the file, if there is only one."""
    from faultgraph.runtime.parallel import Workers

    if plan.scheduler and (own := plan.templates()):
        raise UsageError(
            f"With --scheduler, {', '.join(sorted(own))} would leave files on the workers' "
            f"machines. Use --jobs, or ask only for the alarm table."
        )
    jobs = [Job(source) for source in plan.sources]
    if feed:
        shares = plan.jobs or SHARES_ON_A_CLUSTER
        shares = shares if plan.by else min(shares, feed.splitter.streams)
        jobs = [Job(plan.sources[0], (share, shares)) for share in range(shares)]
    work = Work(replace(plan, engine=_rehearse(plan, feed)))
    gathered: list[Summary] = []
    said: set[str] = set()
    with Workers(plan.jobs, plan.scheduler) as workers:
        for summaries, heard in workers.map(work, _WithContent(jobs) if plan.scheduler else jobs):
            for source, description in () if feed else heard.descriptions.items():
                listener.describe(source, description)
            for note in (note for note in heard.notes if note not in said):
                listener.note(note)
            if feed:
                said.update(heard.notes)
                gathered += summaries
            else:
                yield summaries
    yield sorted(gathered, key=lambda summary: summary.order)


def _rehearse(plan: Plan, feed: Feed | None) -> str:
    """Choose the engine and compile here, once, so that workers find the loop in the cache."""
    for source in plan.sources:
        with suppress(DataError):
            first = feed or Feed(plan, Guard(plan), Listener(), source)
            if engine := first.engine():
                return engine
    return plan.engine
