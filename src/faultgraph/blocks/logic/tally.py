from collections.abc import Iterator

from faultgraph.core.block import Block, Input, Output, Setting, State, holds, missing

PLACES = 8
WORDS = {
    "events": ("event", "came"),
    "spikes": ("spike", "set aside"),
    "cycles": ("change", "not reported"),
}
CYCLE_ADVICE = (
    " A daily or weekly cycle that had not yet been seen in full could be the cause."
    " If there is none, set `period` to 1, or to the one cycle that there is."
)


class Tally(Block):
    """Counts events that raise no alarm, and tells at the end of the run where they were.

    Use it so that nothing is set aside without a word. A missing condition counts as false.
    """

    when = Input(doc="True at each event.")
    index = Input(optional=True, doc="The sample that it stands for, if it is found late.")
    of = Setting(
        choices=tuple(WORDS),
        default="events",
        doc="What to call them: `cycles` are changes that may be part of a cycle.",
    )

    count = Output(doc="How many there have been.")

    places = State(PLACES, doc="The samples of the latest few, as a ring.")

    example = {"when": "y > 1"}

    def step(self) -> None:
        if holds(self.when):
            place = int(self.count) % PLACES
            self.places[place] = float(self.sample) if missing(self.index) else self.index
            self.count += 1.0

    def remarks(self) -> Iterator[str]:
        if count := int(self.count):
            (noun, fate), plural = WORDS[str(self.of)], "s" * (count > 1)
            places = ", ".join(f"{place:.0f}" for place in sorted(self.places[:count]))
            which = "the latest " * (count > PLACES)
            advice = CYCLE_ADVICE * (self.of == "cycles")
            yield f"{count:,} {noun}{plural} {fate}, {which}at sample{plural} {places}.{advice}"
