"""The commands. Each is a method `do_NAME` that yields lines, and its docstring is its help."""

import inspect
import shutil
import sys
from collections.abc import Callable, Iterator

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import GraphError, UsageError, suggest
from faultgraph.debug import wording
from faultgraph.debug.breakpoints import Breakpoint
from faultgraph.debug.causes import began, tree
from faultgraph.debug.conditions import names
from faultgraph.debug.debugger import Debugger
from faultgraph.debug.edits import Edit
from faultgraph.debug.schedule import is_within
from faultgraph.debug.terminal import arguments, screens
from faultgraph.debug.terminal.plot import COLOURS, plot
from faultgraph.graph.describe.wiring import threshold_of

Lines = Iterator[str]

ALIASES = {
    "step": ("s",),
    "over": ("o",),
    "out": ("r", "return", "finish"),
    "next": ("n",),
    "continue": ("c", "cont"),
    "unstep": ("rs", "reverse-step"),
    "reverse": ("rc", "rcontinue", "reverse-continue"),
    "goto": ("g", "j", "jump"),
    "break": ("b",),
    "clear": ("cl", "delete"),
    "print": ("p", "pp"),
    "watch": ("display",),
    "unwatch": ("undisplay",),
    "list": ("l", "ll"),
    "where": ("w",),
    "help": ("h", "?"),
    "quit": ("q", "exit"),
}
PLOT_SAMPLES = 200
MOST_ALARMS = 20


class Commands:
    def __init__(self, debugger: Debugger, enter_pdb: Callable[..., object]) -> None:
        self.debugger = debugger
        self.enter_pdb = enter_pdb
        self.watches: list[str] = []
        self.colour = False
        self.is_finished = False
        self.table: dict[str, Callable[[str], Lines]] = {
            name[3:]: getattr(self, name) for name in vars(Commands) if name.startswith("do_")
        }

    def name_of(self, word: str) -> str | None:
        known = (name for name in self.table if word == name or word in ALIASES.get(name, ()))
        return next(known, None)

    def do_step(self, text: str) -> Lines:
        """step [N]: run one block, and show what went in, what came out and what changed.

        It steps into nested graphs and banks.
        """
        for _ in range(arguments.count(text)):
            if (node := self.debugger.upcoming) is None:
                break
            before = screens.fields(self.debugger, node)
            self.debugger.step()
            yield from screens.step(node, before, screens.fields(self.debugger, node))
        yield from self.arrival()

    def do_over(self, text: str) -> Lines:
        """over: run the next entry whole, be it a block, a nested graph or a bank."""
        self.debugger.step_over()
        return self.arrival()

    def do_out(self, text: str) -> Lines:
        """out: run the rest of this nested graph or bank."""
        self.debugger.step_out()
        return self.arrival()

    def do_next(self, text: str) -> Lines:
        """next [N]: go on by N samples, or a duration such as 30 s. Finishing this one counts."""
        self.debugger.next(arguments.span(self.debugger, text, 1))
        return self.arrival()

    def do_continue(self, text: str) -> Lines:
        """continue: go on to the next breakpoint, or to the end."""
        return self.arrival(self.debugger.resume())

    def do_back(self, text: str) -> Lines:
        """back [N]: go back by N samples, or a duration."""
        self.debugger.back(arguments.span(self.debugger, text, -1))
        return self.arrival()

    def do_unstep(self, text: str) -> Lines:
        """unstep [N]: go back by N blocks."""
        self.debugger.step(-arguments.count(text))
        return self.arrival()

    def do_reverse(self, text: str) -> Lines:
        """reverse: continue backwards, to the last breakpoint or to the start."""
        if text not in ("", "c", "continue", "step"):
            raise UsageError("`reverse` takes no number. `back N` goes back by N samples.")
        return self.do_unstep("") if text == "step" else self.arrival(self.debugger.reverse())

    def do_goto(self, text: str) -> Lines:
        """goto SAMPLE: stand just after a sample, a time stamp, `start` or `end`.

        goto 412
        goto 2024-03-01 14:30
        goto 90 s                so long after the first sample
        goto time 1898           a time stamp that looks like a sample number
        """
        self.debugger.goto(arguments.sample(self.debugger, text))
        return self.arrival()

    def do_break(self, text: str) -> Lines:
        """break [WHERE]: stop on a condition, an alarm, a block or a new NaN; alone, list them.

        break abs(error) > 3     after each sample at which it holds
        break alarm [NAME]       when any alarm fires, or that one
        break detector           before a block, nested graph or bank steps
        break nan                after a block makes a NaN or infinity from finite inputs
        The last three can end in `if CONDITION`, which is tested on the finished sample.
        """
        points = [self.debugger.add_breakpoint(text)] if text else self.debugger.breakpoints
        yield from [f"breakpoint {point.number}: {point}" for point in points] or ["no breakpoints"]

    def do_clear(self, text: str) -> Lines:
        """clear [NUMBER]: remove a breakpoint, or all of them."""
        points = self.debugger.breakpoints
        gone = [point for point in points if not text or point.number == arguments.count(text)]
        if text and not gone:
            raise UsageError(f"There is no breakpoint {text}. `break` lists them.")
        for point in gone:
            points.remove(point)
            yield f"cleared breakpoint {point.number}: {point}"

    def do_print(self, text: str) -> Lines:
        """print EXPR, ...: the value of a signal, state, param, expression or glob."""
        params = self.debugger.graph.params
        if text in params and text not in self.debugger.flat.signals:
            return iter([f"{text} = {params[text]}"])
        return map(self.value, arguments.expressions(self.debugger, text))

    def do_watch(self, text: str) -> Lines:
        """watch [EXPR, ...]: print it after every move."""
        added = arguments.expressions(self.debugger, text) if text else self.watches
        self.watches = list(dict.fromkeys(self.watches + added))
        yield from map(self.value, added) if added else ["no watches"]

    def do_unwatch(self, text: str) -> Lines:
        """unwatch [EXPR]: remove a watch, or all of them."""
        if text and text not in self.watches:
            raise UsageError(f"'{text}' is not watched. {suggest(text, self.watches)}")
        self.watches = [each for each in self.watches if text and each != text]
        return iter(())

    def do_show(self, text: str) -> Lines:
        """show [BLOCK]: the inputs, outputs and state of a block; alone, the params and edits."""
        if text:
            self.check_group(text)
            for node in self.debugger.schedule:
                if is_within(node.path, text):
                    yield from screens.block(self.debugger, node)
        else:
            yield from (f"{name} = {value}" for name, value in self.debugger.graph.params.items())
            yield from (f"edit: {_edit(edit)}" for edit in self.debugger.edits)

    def do_list(self, text: str) -> Lines:
        """list [BLOCK | all]: the schedule. `->` marks what steps next, and `B` a breakpoint."""
        if text not in ("", "all"):
            self.check_group(text)
        return screens.schedule(self.debugger, text)

    def do_where(self, text: str) -> Lines:
        """where: the current place."""
        return self.arrival()

    def do_signals(self, text: str) -> Lines:
        """signals [TEXT]: the paths that can be read, or those that hold some text or glob."""
        for path in self.debugger.flat.matching([text if "*" in text else f"*{text}*"]):
            yield f"{path} = {wording.brief(self.debugger[path])}"

    def do_alarms(self, text: str) -> Lines:
        """alarms [all]: the alarms of the whole run that are nearest to here."""
        alarms = self.debugger.alarms
        past = sum(alarm.sample <= self.debugger.sample for alarm in alarms)
        start = max(0, min(past - MOST_ALARMS // 2, len(alarms) - MOST_ALARMS))
        shown = alarms if text == "all" else alarms[start : start + MOST_ALARMS]
        yield from map(screens.alarm, shown) if alarms else ["no alarms in the whole run"]
        if len(shown) < len(alarms):
            yield f"... of {len(alarms):,} alarms; `alarms all` shows them all."

    def do_plot(self, text: str) -> Lines:
        """plot EXPR, ... [last N]: draw the latest 200 samples. A statistic gets its threshold."""
        debugger, (text, span) = self.debugger, arguments.split_off(text, "last")
        texts = arguments.expressions(debugger, text)
        if len(texts) == 1 and (limit := threshold_of(texts[0], debugger.flat)):
            texts.append(f"max({limit})" if np.ndim(debugger[limit]) else limit)
        stop = debugger.sample + (debugger.done == len(debugger.schedule))
        start = max(0, stop - arguments.span(debugger, span, -1, PLOT_SAMPLES))
        if start == stop:
            raise UsageError("There are no samples to plot yet. Try `next 100` or `continue`.")
        curves: dict[str, Array] = {}
        for name, rows in debugger.histories(texts, start, stop).items():
            labels = names(rows.shape[1:], debugger.labels(name))
            columns = zip(labels, rows.reshape(len(rows), -1).T, strict=True)
            curves |= {f"{name} {label}".strip(): column for label, column in columns}
        if len(curves) > 2 * len(COLOURS):
            raise UsageError(f"That is {len(curves)} curves. Pick some, as in x[0] or max(x).")
        alarms = [alarm.sample for alarm in debugger.alarms_between(start, stop)]
        width = min(shutil.get_terminal_size().columns, 120) if sys.stdout.isatty() else 80
        return iter(plot(curves, start, alarms, width, self.colour))

    def do_why(self, text: str) -> Lines:
        """why [WHAT] [at SAMPLE] [all]: the values upstream, and each comparison.

        WHAT is an alarm, a signal or an expression.
        Alone, it explains what the run has stopped on, or else an alarm, fired or not.
        A NaN is followed to where it began. A long answer is cut short unless `all` is added.
        """
        is_whole = text.split()[-1:] == ["all"]
        text, at = arguments.split_off(text.removesuffix("all").strip() if is_whole else text, "at")
        cause = self.debugger.why(text or None, arguments.sample(self.debugger, at) if at else None)
        yield from tree(cause, None if is_whole else wording.MOST_ITEMS)
        others = [tap.name for tap in self.debugger.flat.alarms if tap.name != cause.signal]
        if not text and cause.source == "alarm" and others:
            yield f"`why NAME` explains another alarm, fired or not: {', '.join(others)}."

    def do_set(self, text: str) -> Lines:
        """set NAME VALUE [from SAMPLE]: change a param, a state or a block's constant.

        set threshold 5                from here on
        set threshold 5 from 0         as if it had always been so
        set estimator.theta [0, 0, 1, 0]
        An edit stays at its sample: going back shows the old values, and going on passes it again.
        """
        text, since = arguments.split_off(text, "from")
        name, value = arguments.assignment(self.debugger, text)
        first = max(0, arguments.sample(self.debugger, since)) if since else None
        edit = self.debugger.set(name, value, first)
        is_moved = edit.since == 0 != first and self.debugger.sample > 0
        yield _edit(edit) + (", since it changes a size" if is_moved else "")
        yield from self.arrival()

    def do_undo(self, text: str) -> Lines:
        """undo: take back the latest `set`."""
        yield f"undone: {_edit(self.debugger.undo())}"
        yield from self.arrival()

    def do_pdb(self, text: str) -> Lines:
        """pdb [BLOCK]: enter the Python `step` of the next block, or replay a named block's.

        It works on a copy, so nothing changes. After `break nan` it enters the block at fault.
        """
        debugger, point = self.debugger, self.debugger.stopped_by
        if not text and point and point.kind == "nan":
            text = debugger.schedule[debugger.done - 1].path
        debugger.rehearse(text or None, self.enter_pdb)
        return self.arrival()

    def do_help(self, text: str) -> Lines:
        """help [COMMAND]: list the commands, or tell more of one."""
        if text and (name := self.name_of(text)):
            yield inspect.getdoc(self.table[name]) or ""
            yield from [f"Also: {', '.join(ALIASES[name])}"] if name in ALIASES else []
        elif text:
            raise UsageError(f"There is no command '{text}'. {suggest(text, self.table, 30)}")
        else:
            for command in self.table.values():
                usage, _, summary = (command.__doc__ or "").partition("\n")[0].partition(": ")
                yield f"{usage:28}  {summary}"
            yield "Separate commands with `;`. An empty line repeats a move. Tab completes."

    def do_quit(self, text: str) -> Lines:
        """quit: leave the debugger."""
        self.is_finished = True
        return iter(())

    def arrival(self, point: Breakpoint | None = None) -> Lines:
        debugger = self.debugger
        yield screens.place(debugger) + (f": breakpoint {point.number}, {point}" if point else "")
        if point and point.kind == "nan":
            cause = debugger.why()
            yield began(cause.origin or cause)
        if debugger.done == len(debugger.schedule):
            fired = debugger.alarms_between(debugger.sample, debugger.sample + 1)
            yield from map(screens.alarm, fired)
        for watch in self.watches:
            try:
                yield f"  {self.value(watch)}"
            except GraphError as error:  # an edit has changed a size
                yield f"  {watch}: {error}"

    def value(self, text: str) -> str:
        return wording.full(text, self.debugger[text], self.debugger.labels(text))

    def check_group(self, text: str) -> None:
        paths = [node.path for node in self.debugger.schedule]
        if not any(is_within(path, text) for path in paths):
            raise GraphError(f"There is no block '{text}'. {suggest(text, paths)}")


def _edit(edit: Edit) -> str:
    value = edit.value if isinstance(edit.value, str | bool | None) else wording.brief(edit.value)
    return f"{edit.name} = {value} from sample {edit.since} on"
