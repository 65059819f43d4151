"""The figures by which an alarm system is judged, as ISA-18.2 and EEMUA 191 define them."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.durations import format_duration
from faultgraph.core.wording import counted, first_few
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode
from faultgraph.graph.flat import PRIORITIES, Offsets
from faultgraph.study.results import number

FLOOD_SECONDS = 600
FLOOD_BEGINS, FLOOD_ENDS = 10, 5
"""A flood begins with more than so many alarms in ten minutes, and ends with fewer than so many."""
CHATTER_COUNT, CHATTER_SECONDS = 3, 60
STALE_SECONDS = 86_400
WORST = 10


class AlarmLoad:
    def __init__(
        self, episodes: Sequence[Episode], first: int, samples: int, elapsed: Array | None
    ) -> None:
        """`elapsed` has the seconds of each sample from `first` on, if they are known."""
        self.is_timed = elapsed is not None
        clock = np.arange(samples, dtype=float) if elapsed is None else elapsed[:samples]
        # The last sample lasts for a step too.
        self.clock = np.append(clock, clock[-1] + (clock[-1] - clock[-2] if samples > 1 else 1))
        self.standing = [_source(each) for each in episodes if each.end is None]
        self.starts: dict[str, list[float]] = defaultdict(list)
        self.lengths: dict[str, list[float]] = defaultdict(list)
        for each in episodes:
            start = self.clock[max(each.sample - first, 0)]
            end = self.clock[-1 if each.end is None else each.end - first]
            self.lengths[_source(each)].append(end - start)
            if each.sample >= first:
                self.starts[_source(each)].append(start)
        self.times = np.sort([time for times in self.starts.values() for time in times])

    def figures(self, alarms: Sequence[Alarm]) -> dict[str, str]:
        if self.is_timed:
            stale = [name for name, spans in self.lengths.items() if max(spans) > STALE_SECONDS]
            found = {
                "alarms an hour": number(3600 * len(self.times) / self.clock[-1]),
                "most in 10 min": f"{self._recent(self.times).max(initial=0):,}",
                "floods": self._floods(),
                "chattering": _listed([name for name in self.starts if self._chatters(name)]),
                "standing for over 24 h": _listed(stale),
            }
        else:
            found = {"alarms in 1,000 samples": number(1000 * len(self.times) / self.clock[-1])}
            found["floods and chattering"] = "unknown without time stamps or a sampling_time"
        found["standing at the end"] = _listed(self.standing)
        counts = Counter(alarm.priority for alarm in alarms)
        shares = [f"{counts[word] / len(alarms):.0%} {word}" for word in PRIORITIES if counts[word]]
        return found | ({"priorities": ", ".join(shares)} if shares else {})

    def worst(self) -> list[list[str]]:
        """The most frequent, each with its count, its share and how long it stood in all."""
        ranked = sorted(self.starts.items(), key=lambda item: -len(item[1]))[:WORST]
        return [
            [name, f"{len(times):,}", f"{len(times) / len(self.times):.0%}", self._stood(name)]
            for name, times in ranked
        ]

    def _stood(self, name: str) -> str:
        total = sum(self.lengths[name])
        return format_duration(total) if self.is_timed else counted(round(total), "sample")

    def _recent(self, moments: Array) -> Offsets:
        """How many alarms came in the ten minutes up to each moment."""
        gone = np.searchsorted(self.times + FLOOD_SECONDS, moments, "right")
        counts: Offsets = np.searchsorted(self.times, moments, "right") - gone
        return counts

    def _floods(self) -> str:
        moments = np.union1d(self.times, self.times + FLOOD_SECONDS)
        lengths, began = [], None
        for moment, count in zip(moments, self._recent(moments), strict=True):
            if began is None and count > FLOOD_BEGINS:
                began = moment
            elif began is not None and count < FLOOD_ENDS:
                lengths.append(min(moment, self.clock[-1]) - began)
                began = None
        share = sum(lengths) / self.clock[-1]
        return f"{len(lengths):,}, for {share:.1%} of the time" if lengths else "none"

    def _chatters(self, name: str) -> bool:
        times, back = np.array(self.starts[name]), CHATTER_COUNT - 1
        return bool((times[back:] - times[:-back] <= CHATTER_SECONDS).any())


def _source(episode: Episode) -> str:
    """Each element of a vector is an alarm of its own to an operator."""
    elements = first_few(episode.labels or [*map(str, episode.branches)], 3)
    return f"{episode.name} ({elements})" if elements else episode.name


def _listed(names: Sequence[str]) -> str:
    return first_few(names, 8) or "none"
