"""The rules of an alarm with `clear`, a delay, `unless` or `latch_until`, as one block."""

from collections.abc import Callable
from math import isnan, nan

from faultgraph.core.block import Block, Input, Output, Setting, State, holds
from faultgraph.graph.build.keys import give
from faultgraph.graph.build.timing import Timing
from faultgraph.graph.expressions.measures import has_unit, in_unit
from faultgraph.graph.expressions.terms import NULL, Apply, Broken, Fixed, Instance, Term, fixed
from faultgraph.graph.mistakes import Mistakes

CONDITIONS = ("when", "clear", "unless", "latch_until")
ROUNDING = 1e-3
"""Of a step: by so much the stamps may fall short of a delay."""


class AlarmRules(Block, register=False):
    """An element is active from `on_delay` after `when` to `off_delay` after `clear`.

    It stands, which is what an operator sees, from when it is active and not held back by `unless`
    until it is neither active nor latched. A missing condition neither starts, ends nor restarts
    a delay.
    """

    when = Input("n")
    clear = Input("n")
    unless = Input("n", default=0.0)
    latch_until = Input("n", default=1.0)
    on_delay = Input("n", default=0.0, at_least=0)
    off_delay = Input("n", default=0.0, at_least=0)
    on_clock = Input(doc="What the delay is measured by: the sample, or the time.")
    off_clock = Input()
    on_in_seconds = Setting(default=False)
    off_in_seconds = Setting(default=False)

    standing = Output("n")
    onset = Output("n")

    active = State("n")
    latched = State("n")
    began = State("n", initial=nan, doc="The reading of the clock when the running delay began.")

    def step(self) -> None:
        for i in range(len(self.when)):
            is_on = holds(self.when[i])
            is_off = holds(self.clear[i]) and not is_on
            if not self.active[i]:
                if is_on and isnan(self.began[i]):
                    self.onset[i] = self.sample
                if is_on:
                    self.wait(i, self.on_clock, self.on_delay[i])
                elif self.when[i] == 0.0:
                    self.began[i] = nan
            elif is_off:
                self.wait(i, self.off_clock, self.off_delay[i])
            elif is_on or self.clear[i] == 0.0:
                self.began[i] = nan
            if self.active[i] and not (self.standing[i] or is_off or holds(self.unless[i])):
                self.standing[i] = self.latched[i] = 1.0
            if holds(self.latch_until[i]):
                self.latched[i] = 0.0
            if not (self.active[i] or self.latched[i]):
                self.standing[i] = 0.0

    def wait(self, i: int, clock: float, delay: float) -> None:
        if isnan(self.began[i]):
            self.began[i] = clock
        if clock - self.began[i] >= delay:
            self.active[i], self.began[i] = 1.0 - self.active[i], nan


def wire_rules(
    rules: Instance, term_of: Callable[[str], Term], timing: Timing, mistakes: Mistakes
) -> None:
    """Give an `AlarmRules` its keys. A delay that is a duration goes by the time stamps."""
    gate, subject = rules.gate, rules.path.removesuffix(".rules")
    terms = {key: term_of(key) for key in (*CONDITIONS, "on_delay", "off_delay")}
    when = Instance(f"{subject}.condition", "expression", rules.place, gate, term=terms["when"])
    terms["when"] = when.value
    if terms["clear"] == NULL:
        terms["clear"] = Apply("not", (when.value,), f"not {when.path}")
    for side in ("on", "off"):
        delay, step = terms[f"{side}_delay"], timing.step(gate.stride)
        terms[f"{side}_clock"] = gate.clock or timing.clock.value
        terms[f"{side}_in_seconds"] = fixed(has_unit(delay, "s"))
        if has_unit(delay, "s") and isinstance(count := in_unit(delay, "", step), Fixed):
            seconds = (count.value - ROUNDING * (count.value > ROUNDING)) * step
            terms[f"{side}_delay"], terms[f"{side}_clock"] = fixed(seconds), timing.time()
    for key, term in terms.items():
        rules.keys[key] = Broken()
        with mistakes.at(rules.place_of(key), f"{subject}.{key}"):
            give(rules, AlarmRules.fields[key], term)
