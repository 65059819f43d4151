"""A fleet's work as jobs: a file each, or a share each of the streams in one file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from faultgraph.core.errors import DataError, FaultgraphWarning, StateError, UsageError
from faultgraph.core.wording import keyword
from faultgraph.runtime.feed import Feed
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.naming import Naming
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.source import Job
from faultgraph.runtime.summary import Summary

SHARES_ON_A_CLUSTER = 16


def run_job(
    naming: Naming, listener: Listener, job: Job, summaries: list[Summary]
) -> Iterator[None]:
    """The steps of one job. A file that cannot be read is one stream that has failed."""
    tables = naming.plan.tables
    try:
        with Feed(naming, listener, job) as feed:
            listener.describe(job.source, feed.intake.description)
            listener.expect(feed.intake.rows, tables.index(job.source), len(tables))
            with suppress(GeneratorExit):
                yield from feed.steps()
            summaries += feed.summaries
    except (DataError, StateError) as error:
        if len(tables) == 1:
            raise
        summaries.append(Summary(job.source, error=str(error)))


@dataclass
class Work:
    """What a worker does with a job. It sends back the summaries and all that was said."""

    plan: Plan
    hears_routine: bool

    @cached_property
    def naming(self) -> Naming:
        return Naming(self.plan)

    def __call__(self, job: Job) -> tuple[list[Summary], Listener]:
        listener = Listener()
        listener.hears_routine = self.hears_routine
        summaries: list[Summary] = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FaultgraphWarning)
            for _ in run_job(self.naming, listener, job, summaries):
                pass
        listener.said += [(True, str(warning.message)) for warning in caught]
        return summaries, listener


@dataclass
class _WithContents(Sequence[Job]):
    """Reads each file only when its job is sent, so that few are in memory at once."""

    jobs: list[Job]
    plan: Plan

    def __len__(self) -> int:
        return len(self.jobs)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _WithContents(self.jobs[index], self.plan)
        job, contents = self.jobs[index], {}
        for name in self.plan.sources if self.plan.reading.join else [job.source]:
            with suppress(OSError):  # The worker then reports that it has no such file.
                contents[name] = Path(name).read_bytes()
        return replace(job, contents=contents)


def on_workers(naming: Naming, listener: Listener, feed: Feed | None) -> Iterator[list[Summary]]:
    """The summaries of each file, in order. `feed` is the file, if there is only one."""
    from faultgraph.runtime.parallel import Workers

    plan = naming.plan
    if plan.scheduler and naming.templates:
        own = ", ".join(map(keyword, sorted(naming.templates)))
        raise UsageError(
            f"With {keyword('scheduler')}, {own} would leave files on the workers' machines. "
            f"Use {keyword('jobs')}, or ask only for the alarm table."
        )
    jobs = [Job(source) for source in plan.tables]
    if feed:
        shares = plan.jobs or SHARES_ON_A_CLUSTER
        shares = shares if plan.by else min(shares, feed.intake.splitter.streams)
        jobs = [Job(plan.tables[0], (share, shares)) for share in range(shares)]
    work = Work(replace(plan, engine=_rehearse(plan, feed)), listener.hears_routine)
    gathered: list[Summary] = []
    said: set[tuple[bool, str]] = set()
    with Workers(plan.jobs, plan.scheduler) as workers:
        items = _WithContents(jobs, plan) if plan.scheduler else jobs
        for summaries, heard in workers.map(work, items):
            for source, description in () if feed else heard.descriptions.items():
                listener.describe(source, description)
            for is_warning, text in (each for each in heard.said if each not in said):
                (listener.warn if is_warning else listener.note)(text)
            if feed:
                said.update(heard.said)
                gathered += summaries
            else:
                yield summaries
    yield sorted(gathered, key=lambda summary: summary.order)


def _rehearse(plan: Plan, feed: Feed | None) -> str:
    """Choose the engine and compile here, once, so that workers find the loop in the cache."""
    if feed:
        return feed.engine() or plan.engine
    naming = Naming(replace(plan, state=None))
    for source in plan.tables:
        with suppress(DataError), Feed(naming, Listener(), Job(source)) as first:
            if engine := first.engine():
                return engine
    return plan.engine
