"""Runs a plan: a scenario, one stream, or a fleet of them with one compilation."""

from collections.abc import Iterator
from contextlib import suppress

from faultgraph.cli.running.events import alarm_table
from faultgraph.cli.running.feed import Feed, run_scenario
from faultgraph.cli.running.plan import Guard, Plan
from faultgraph.cli.running.reporter import Reporter
from faultgraph.cli.running.sharing import Job, on_workers, run_job
from faultgraph.cli.running.summary import Summary
from faultgraph.core.errors import UsageError
from faultgraph.runtime.writing import open_output


def execute(plan: Plan, reporter: Reporter) -> list[Summary]:
    """Run everything that the plan names, and tell the reporter as it goes."""
    guard = Guard(plan)
    if not plan.sources:
        return [run_scenario(plan, guard, reporter)]
    feed = None
    if len(plan.sources) == 1:
        feed = Feed(plan, guard, reporter, plan.sources[0])
        reporter.note(feed.splitter.description)
        # A pipe that has ended already is as good as a file.
        reporter.live = feed.source.live and not feed.source.ended
        reporter.has_begun = feed.source.live
        if not feed.splitter.is_fleet:
            return feed.run()
    _open_tables(plan, guard, reporter)
    summaries: list[Summary] = []
    try:
        for batch in _batches(plan, guard, reporter, feed):
            for summary in batch:
                reporter.alarms(summary.events)
                summary.events = []
                if summary.error:
                    named = str(summary.stream) in summary.error
                    reporter.note(f"error: {'' if named else f'{summary.stream}: '}{summary.error}")
            summaries += batch
        for table in reporter.tables if any(not each.error for each in summaries) else ():
            table.commit()
    finally:
        for table in reporter.tables:
            table.abandon()
    return summaries


def _open_tables(plan: Plan, guard: Guard, reporter: Reporter) -> None:
    joint = plan.joint_tables()
    example = f"{next(iter(joint), '')} 'out-{{stream}}.csv'"
    if joint and "--state" in plan.files:
        raise UsageError(
            f"With --state, each stream of a fleet needs files of its own, as in {example}. "
            f"For all alarms in one place, add --jsonl >> alarms.jsonl"
        )
    if plan.record and "-o" in joint:
        raise UsageError(
            f"For several streams, -o is their alarm table. To --record signals, give each stream "
            f"a file, as in {example}, or choose one column with --input."
        )
    guard.claim(joint.items())
    for path in joint.values():
        reporter.tables.append(open_output(path))
        reporter.tables[-1].write(alarm_table([], fleet=True))
    if "-o" in joint:
        reporter.note(
            f"{joint['-o']} gets the alarms of all streams; {example} gets their signals."
        )
    for flag, path in plan.templates().items():
        if path != plan.files[flag]:
            reporter.note(f"{flag} makes a file for each stream: {path}")


def _batches(
    plan: Plan, guard: Guard, reporter: Reporter, feed: Feed | None
) -> Iterator[list[Summary]]:
    if (plan.scheduler or (plan.jobs or 1) > 1) and not (feed and feed.source.live):
        # A signal ends the workers at once. The streams that have finished are still told.
        reporter.has_begun = False
        with suppress(KeyboardInterrupt):
            yield from on_workers(plan, reporter, feed)
    elif feed:
        yield feed.run()
    else:
        for number, source in enumerate(plan.sources):
            if not reporter.is_stopped:
                reporter.bar.sources_done, reporter.bar.sources = number, len(plan.sources)
                yield run_job(plan, guard, reporter, Job(source))
