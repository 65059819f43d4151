import numpy as np

from faultgraph.blocks.recipes._moments import (
    ROUNDING,
    TIME,
    copy,
    last_regressor,
    price,
)
from faultgraph.blocks.recipes._split import Split, either
from faultgraph.core.block import Array, Output, Scratch, Setting, quick_log

FLAT, LINE = 0, 1
"""The two models of no change. Each is also its number of slopes."""
STEP, RAMP, BOTH, PLAIN = 0, 1, 2, 2
SAMPLES_FOR_SLOPE = 3.0


class LevelSplit(Split):
    """The evidence that the level, or the trend, changed at each of the candidate onsets.

        evidence = n / 2 log(squares with no change / squares with one) - the BIC's charge

    Both models regress y on as many of the regressors as pay, with the same coefficients on both
    sides. With lags as regressors, slow noise is thus not taken for a change. With `trend`,
    either model may also hold a straight line, and the change may be a bend in it, or a whole
    new line.

    In slow noise most of the evidence for a step lies in its first sample, where it cannot be told
    from an outlier. `jump` gives that part, and `contrast` tells whether the level then stayed.
    With no new sample the outputs stay as they are. A free place gives 0.
    """

    trend = Setting(default=False, doc="Whether the signal may follow straight lines.")

    evidence = Output("k", doc="The log likelihood ratio of each onset, less the BIC's charge.")
    size = Output("k", doc="The change of the level, in the best model with a step.")
    explained = Output("k", doc="The share of that model's noise that the regressors explain.")
    turn = Output("k", doc="The change of the slope per sample, from a line on each side.")
    bends = Output("k", doc="1 where a change of slope fits better than a step.")
    jump = Output("k", doc="The evidence as it was after the onset's first sample.")
    leap = Output("k", doc="How far that sample was from its prediction.")
    contrast = Output("k", doc="With no regressor: the squares explained, over the variance left.")

    fits = Scratch(2, "m", "m", doc="For each model, the whole's sums after elimination.")
    residuals = Scratch(2, "m", doc="Its `left`.")
    steps = Scratch("m", "k", doc="The sums of products of each variable with a step at the onset.")
    ramps = Scratch("m", "k", doc="The same with a ramp that starts there.")
    own = Scratch(3, "k", doc="The sums of step by step, ramp by ramp, and step by ramp.")
    rest = Scratch(3, "k", doc="What the variables so far have left of those.")
    bare = Scratch(2, "k", doc="The size of the step with no regressor, and its squares.")
    costs = Scratch(3, "k", doc="The least with a step, with a bend, and with no regressor.")

    def step(self) -> None:
        floor, count = self.noise_floor(), self.whole[0, 0]
        factor = price(max(count, 1.0))
        unchanged, plain, sloped = np.inf, np.inf, False
        models = 0 if floor <= 0.0 else 2 if self.trend else 1
        for model in range(models):
            cost = self.fit_whole(floor, factor, model == LINE)[0]
            copy(self.sums, self.fits[model])
            for k in range(len(self.left)):
                self.residuals[model, k] = self.left[k]
            if cost < unchanged:
                unchanged, sloped = cost, model == LINE
            plain = min(
                plain, (self.left[TIME] + floor * count) * (factor if model == LINE else 1.0)
            )
        self.weigh_onsets()
        for i in range(len(self.ages)):
            self.costs[STEP, i] = self.costs[RAMP, i] = self.costs[PLAIN, i] = np.inf
        for model in range(models):
            self.try_changes(model, sloped, factor, floor * count)
        self.conclude(floor > 0.0, unchanged, plain)

    def try_changes(self, model: int, sloped: bool, factor: float, extra: float) -> None:
        """A change is one or two more regressors, so only their own sums need eliminating."""
        self.add_changes()
        charge = factor if model == LINE else 1.0
        for k in range(TIME, last_regressor(self.whole[0, 0], len(self.whole)) + 1):
            if self.fits[model, k, k] > 0.0:
                self.take_out(model, k)
            self.compare(model, k, sloped, charge, factor, extra)
            charge *= factor

    def add_changes(self) -> None:
        after, whole, own = self.after, self.whole, self.own
        for i in range(len(self.ages)):
            age = self.ages[i]
            self.rest[STEP, i] = own[STEP, i] = age * (1.0 - age / whole[0, 0])
            for j in range(TIME, len(whole)):
                self.steps[j, i] = age * (after[i, j, 0] - whole[j, 0])
            if self.trend:
                height = 0.5 + (3.0 * after[i, TIME, TIME] / max(age, 1.0) + 0.25) ** 0.5
                self.rest[BOTH, i] = both = own[STEP, i] * height  # the mean of the ramp
                self.rest[RAMP, i] = own[RAMP, i] = after[i, TIME, TIME] + both * height
                for j in range(TIME, len(whole)):
                    self.ramps[j, i] = after[i, j, TIME] + height * self.steps[j, i]

    def take_out(self, model: int, k: int) -> None:
        """Regress the steps and the ramps on variable k."""
        steps, ramps, share = self.steps, self.ramps, 1.0 / self.fits[model, k, k]
        for j in range(k + 1, len(steps)):
            coefficient = self.fits[model, j, k] * share
            for i in range(len(self.ages)):
                steps[j, i] -= coefficient * steps[k, i]
                if self.trend:
                    ramps[j, i] -= coefficient * ramps[k, i]
        for i in range(len(self.ages)):
            self.rest[STEP, i] -= steps[k, i] * steps[k, i] * share
            if self.trend:
                self.rest[RAMP, i] -= ramps[k, i] * ramps[k, i] * share
                self.rest[BOTH, i] -= steps[k, i] * ramps[k, i] * share

    def compare(
        self, model: int, k: int, sloped: bool, charge: float, factor: float, extra: float
    ) -> None:
        """Keep the best of a step, a bend, and both, which make two lines, on variables to k."""
        left, y, costs = self.residuals[model, k], len(self.whole) - 1, self.costs
        alone = extra if model == FLAT or sloped else np.inf
        for i in range(len(self.ages)):
            share, age = inverse(self.rest[STEP, i], self.own[STEP, i]), self.ages[i]
            coefficient = self.steps[y, i] * share
            stepped, bent = abs(left - coefficient * self.steps[y, i]), np.inf
            if self.trend and age >= SAMPLES_FOR_SLOPE:
                product, ramp, both = self.ramps[y, i], self.rest[RAMP, i], self.rest[BOTH, i]
                bent = abs(left - product * product * inverse(ramp, self.own[RAMP, i])) + alone
                if model == LINE:
                    product -= both * coefficient
                    saved = product**2 * inverse(ramp - both * both * share, self.own[RAMP, i])
                    bent = min(bent, (abs(stepped - saved) + extra) * factor)
                costs[RAMP, i] = min(costs[RAMP, i], bent * charge)
            stepped += alone
            plain = either(k == TIME, min(stepped, bent) * charge, np.inf)
            costs[PLAIN, i] = min(costs[PLAIN, i], plain)
            self.bare[0, i] = either(k == TIME, coefficient, self.bare[0, i])
            self.bare[1, i] = either(k == TIME, stepped, self.bare[1, i])
            wins = stepped * charge < costs[STEP, i]
            costs[STEP, i] = min(costs[STEP, i], stepped * charge)
            self.size[i] = either(wins, self.bare[0, i], self.size[i])
            self.explained[i] = either(wins, 1.0 - stepped / self.bare[1, i], self.explained[i])
            self.leap[i] = either(wins & (age == 1.0), coefficient, self.leap[i])

    def conclude(self, is_testable: bool, unchanged: float, plain: float) -> None:
        count, costs = self.whole[0, 0], self.costs
        for i in range(len(self.ages)):
            is_used = is_testable & (self.ages[i] > 0.0)
            ratio = unchanged / min(costs[STEP, i], costs[RAMP, i])
            evidence = either(is_used, 0.5 * count * quick_log(ratio) - self.charges[i], 0.0)
            self.evidence[i] = evidence
            self.jump[i] = either(self.ages[i] <= 1.0, evidence, self.jump[i])
            self.contrast[i] = either(is_used, count * max(plain / costs[PLAIN, i] - 1.0, 0.0), 0.0)
            self.size[i] = either(is_used, self.size[i], 0.0)
            self.explained[i] = either(is_used, self.explained[i], 0.0)
            self.turn[i] = self.bends[i] = 0.0
            if self.trend and is_used:
                self.turn[i] = slope(self.after[i]) - slope(self.before[i])
                self.bends[i] = costs[RAMP, i] < costs[STEP, i]


def inverse(left: float, own: float) -> float:
    """Of the squares that a regressor has left; 0 if the others have explained it wholly."""
    return 1.0 / (left if left > ROUNDING * own else np.inf)


def slope(moments: Array) -> float:
    """Of y against the time."""
    spread = moments[TIME, TIME]
    fitted: float = moments[len(moments) - 1, TIME] / spread if spread > 0.0 else 0.0
    return fitted
