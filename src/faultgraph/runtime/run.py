"""Runs a plan: a scenario, one stream, or a fleet of them with one compilation."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, suppress

from faultgraph.core.errors import FaultgraphError, UsageError
from faultgraph.core.wording import keyword
from faultgraph.runtime.feed import Feed
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.naming import Naming
from faultgraph.runtime.plan import Outlet, Plan
from faultgraph.runtime.sharing import on_workers, run_job
from faultgraph.runtime.source import Job
from faultgraph.runtime.summary import Summary
from faultgraph.runtime.tables import write_events
from faultgraph.runtime.writing import open_output
from faultgraph.runtime.writing.base import TableFile


class Execution:
    """A plan under way, which tells its listener as it goes."""

    def __init__(self, plan: Plan, listener: Listener) -> None:
        plan.check()
        self.plan, self.listener, self.naming = plan, listener, Naming(plan)
        self.summaries: list[Summary] = []
        """Of the streams that have ended."""
        self._tables: dict[str, TableFile] = {}

    def complete(self) -> list[Summary]:
        for _ in self.steps():
            pass
        return self.summaries

    def steps(self) -> Generator[None, None, None]:
        """The run, with a pause after each piece. To close it stops the run, with all whole."""
        outlets = self.plan.outlets
        with ExitStack() as exits:
            for name, (kind, target) in outlets.items():
                outlets[name] = Outlet(
                    kind, exits.enter_context(kind.serving(target, self.listener))
                )
            for _ in exits.enter_context(closing(self._steps())):
                self.plan.tend()
                yield

    def _steps(self) -> Generator[None, None, None]:
        plan, listener = self.plan, self.listener
        with ExitStack() as exits:
            feed = None
            if len(plan.tables) <= 1:
                job = Job(plan.tables[0] if plan.tables else plan.graph.name)
                feed = exits.enter_context(Feed(self.naming, listener, job))
                self._announce(feed)
                if not feed.intake.is_fleet:
                    yield from feed.steps()
                    self.summaries = feed.summaries
                    return
            self._open_tables()
            try:
                with suppress(GeneratorExit):
                    yield from self._fleet(feed)
                for table in self._tables.values():
                    if any(not summary.error for summary in self.summaries):
                        table.commit()
                    else:
                        table.abandon()
            except BaseException:
                self._give_up(is_repeatable=not (feed and feed.intake.is_endless))
                raise

    def _announce(self, feed: Feed) -> None:
        intake, listener = feed.intake, self.listener
        if intake.description:
            listener.describe(intake.name, intake.description)
        listener.is_endless, listener.has_begun = not intake.has_ended, intake.is_endless
        listener.expect(intake.rows, 0, 1)

    def _fleet(self, feed: Feed | None) -> Iterator[None]:
        plan, listener = self.plan, self.listener
        if (plan.scheduler or (plan.jobs or 1) > 1) and not (feed and feed.intake.is_endless):
            # A signal ends the workers at once. The streams that have finished are still told.
            listener.has_begun = False
            try:
                for summaries in on_workers(self.naming, listener, feed):
                    self._conclude(summaries)
            except KeyboardInterrupt:
                if not listener.is_stopped:
                    raise
        elif feed:
            try:
                with closing(feed.steps()) as steps:  # type: ignore[type-var]
                    for _ in steps:
                        if feed.intake.is_endless and self._tables:
                            self._share(feed.summaries)
                        yield
            finally:
                self._conclude(feed.summaries)
        else:
            for source in plan.tables:
                summaries = []
                try:
                    if not listener.is_stopped:
                        yield from run_job(self.naming, listener, Job(source), summaries)
                finally:
                    self._conclude(summaries)

    def _conclude(self, summaries: list[Summary]) -> None:
        """Tell of some streams that have ended, one after the other."""
        self._share(summaries)
        for summary in summaries:
            self.listener.alarms(summary.untold)
            summary.untold = []
            if summary.error:
                is_named = str(summary.stream) in summary.error
                self.listener.fail(summary.error if is_named else summary.about(summary.error))
        self.summaries += summaries

    def _share(self, summaries: list[Summary]) -> None:
        for name, table in self._tables.items():
            parts = [summary.shared[name] for summary in summaries if summary.shared.get(name)]
            if parts:
                rows = [row for part in parts for row in part]
                write_events(table, self.naming.joint[name].columns, rows, is_fleet=True)
            for part in parts:
                part.clear()

    def _open_tables(self) -> None:
        plan, naming, listener = self.plan, self.naming, self.listener
        joint = {name: naming.files[name] for name in naming.joint}
        example = keyword(next(iter(joint), "output"), "out-{stream}.csv")
        if joint and plan.state:
            raise UsageError(
                f"With {keyword('state')}, each stream of a fleet needs files of its own, as in "
                f"{example}. The alarms of all streams are also told as they come."
            )
        if plan.record and "output" in joint:
            raise UsageError(
                f"For several streams, {keyword('output')} is their alarm table. To record "
                f"signals, give each stream a file, as in {example}, or choose one column "
                f"with {keyword('columns')}."
            )
        naming.claim(joint.items())
        for name, path in joint.items():
            self._tables[name] = open_output(path, listener.warn)
        for name, table in self._tables.items():
            write_events(table, naming.joint[name].columns, [], is_fleet=True)
        if "output" in joint:
            listener.note(
                f"{joint['output']} gets the alarms of all streams; {example} gets their signals."
            )
        for name, path in naming.templates.items():
            if path != naming.files[name]:
                listener.note(f"{keyword(name)} makes a file for each stream: {path}")

    def _give_up(self, is_repeatable: bool) -> None:
        for table in self._tables.values():
            if is_repeatable:
                table.abandon()
            else:
                with suppress(FaultgraphError, OSError):
                    self.listener.note(f"The rows so far are in {table.set_aside()}.")
