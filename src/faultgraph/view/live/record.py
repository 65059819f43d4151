"""One whole run as the page shows it: its alarms, and its signals at any zoom."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.debug.debugger import Debugger
from faultgraph.debug.timeline import StepError
from faultgraph.engine.noise import Seed
from faultgraph.engine.telling import details
from faultgraph.view.choosing import Subject
from faultgraph.view.gathering import Actual, spans
from faultgraph.view.pages import described, packed
from faultgraph.view.panels import Curve, Panel, Recorded, make_panels, start_up
from faultgraph.view.thinning import thin, without_infinities

MOST_VALUES = 100_000_000
"""Of one plotted signal, which is held whole so that a zoom need not run the graph again."""
MOST_MARKS = 4000
ALARMS_A_PAGE = 50


class Record:
    def __init__(self, debugger: Debugger, seed: Seed, subjects: Sequence[Subject]) -> None:
        """One pass through the run finds both the alarms and the signals of these subjects."""
        self.debugger = debugger
        self.samples = debugger.samples
        """How many samples the graph takes before a block fails, if one does."""
        self.failure = ""
        try:
            rows = self._histories(subjects)
        except StepError as error:
            self.samples, self.failure = error.sample, str(error)
            rows = self._histories(subjects)
        self.alarms = debugger.alarms_between(0, self.samples)
        self._panels = {subject: self._panel(subject, rows) for subject in subjects}
        self._spans = np.array(spans(debugger.episodes_until(self.samples), 0, self.samples), float)
        onsets = [alarm.onset for alarm in self.alarms if alarm.onset is not None]
        self._marks = {
            "alarm": np.array([alarm.sample for alarm in self.alarms], float),
            "onset": np.array(onsets, float),
            "true change": np.array(Actual.of(debugger.graph, seed, self.samples).changes, float),
        }

    def marks(self, start: int, stop: int) -> dict[str, dict[str, str]]:
        """The samples of each kind of upright line, but no more than a screen can tell apart."""
        found = {}
        for name, samples in self._marks.items():
            inside = samples[(start <= samples) & (samples < stop)]
            bins = (inside - start) * MOST_MARKS // max(1, stop - start)
            found[name] = packed(inside[np.unique(bins, return_index=True)[1]])
        return found

    def plots(self, subjects: Sequence[Subject], start: int, stop: int, bins: int) -> Any:
        start, stop = max(0, start), max(0, min(stop, self.samples))
        rows = self._histories([each for each in subjects if each not in self._panels])
        self._panels = {
            subject: self._panels.get(subject) or self._panel(subject, rows) for subject in subjects
        }

        def points(curve: Curve) -> dict[str, Any]:
            values = curve.values
            kept = thin(values[start:stop], bins) + start
            if (
                curve.style == "threshold"
                and len(kept) > 2
                and (values[kept] == values[kept[0]]).all()
            ):
                kept = kept[[0, -1]]
            return {"x": packed(kept), "y": packed(without_infinities(values[kept]))}

        shown = [panel for panels in self._panels.values() for panel in panels]
        panels = [described(panel, map(points, panel.curves)) for panel in shown]
        settled = start_up(self.samples) if stop > 10 * start_up(self.samples) else 0
        ends = self._spans.reshape(-1, 2)
        standing = packed(ends[(ends[:, 1] >= start) & (ends[:, 0] < stop)][:MOST_MARKS])
        marks = self.marks(start, stop)
        return {"panels": panels, "marks": marks, "spans": standing, "settled": settled}

    def alarm_page(self, sample: int) -> int:
        """Which page of a long list of alarms lies around a sample."""
        return bisect_left(self.alarms, sample, key=lambda alarm: alarm.sample) // ALARMS_A_PAGE

    def alarm_list(self, page: int) -> dict[str, Any]:
        """That page and its neighbours."""
        first = max(0, page - 1) * ALARMS_A_PAGE
        rows = [
            {"sample": str(alarm.sample), "alarm": alarm.name, "details": details(alarm)}
            for alarm in self.alarms[first : first + 3 * ALARMS_A_PAGE]
        ]
        return {"count": len(self.alarms), "first": first, "rows": rows}

    def _histories(self, subjects: Sequence[Subject]) -> dict[str, Array]:
        texts = [text for each in subjects for text in (each.signal, each.threshold) if text]
        return self.debugger.histories(texts, 0, self.samples) if texts else {}

    def _panel(self, subject: Subject, rows: dict[str, Array]) -> list[Panel]:
        signal = Recorded(rows[subject.signal], self.debugger.labels(subject.signal))
        if not signal.rows.size:
            return [Panel(subject)]
        return make_panels(subject, signal, self.alarms, rows.get(subject.threshold or ""))


def check_plottable(debugger: Debugger, subject: Subject) -> None:
    if subject.threshold:
        debugger[subject.threshold]
    size = np.size(debugger[subject.signal])
    if size * debugger.samples > MOST_VALUES and size > 1:
        raise UsageError(
            f"{subject.signal} has {size:,} elements, too many to plot over {debugger.samples:,} "
            f"samples. Plot a part of it, such as {subject.signal}[0]."
        )
