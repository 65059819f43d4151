import numpy as np

from faultgraph.blocks.recipes._moments import FIRST_REGRESSOR, ROUNDING, TIME, inverse
from faultgraph.blocks.recipes._split import FLAT, LINE, Split
from faultgraph.core.block import Array, Output, Scratch, Setting, quick_log

STEP, RAMP, BOTH = range(3)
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

    steps = Scratch("m", doc="The sums of products of each variable with a step at the onset.")
    ramps = Scratch("m", doc="The same with a ramp that starts there.")
    own = Scratch(3, doc="The sums of step by step, ramp by ramp, and step by ramp.")
    rest = Scratch(3, doc="What the variables so far have left of those.")

    def step(self) -> None:
        floor = self.noise_floor()
        if floor > 0.0:
            factor = self.fit_whole(floor, self.trend)
            for i in range(len(self.after)):
                self.test_level(i, floor, factor)
        else:
            self.find_no_level()

    def find_no_level(self) -> None:
        for i in range(len(self.after)):
            self.evidence[i] = self.size[i] = self.explained[i] = self.contrast[i] = 0.0
            self.turn[i] = self.bends[i] = 0.0
            if self.after[i, 0, 0] <= 1.0:
                self.jump[i] = 0.0

    def test_level(self, i: int, floor: float, factor: float) -> None:
        """A change is one or two more regressors, so only their own sums need eliminating."""
        count, age = self.whole[0, 0], self.after[i, 0, 0]
        extra = floor * count
        unchanged = plain = step_cost = bend_cost = plain_cost = np.inf
        size, leap, noise, bare_noise = 0.0, self.leap[i], 1.0, 1.0
        for model in range(2 if self.trend else 1):
            charge = factor if model == LINE else 1.0
            self.add_changes(i)
            if model == LINE:
                self.take_out(model, TIME)
            bare_size, bare, bent = self.fit_changes(model, TIME, age, extra, factor)
            unchanged = min(unchanged, self.totals[model])
            plain = min(plain, (self.residuals[model, TIME] + extra) * charge)
            plain_cost = min(plain_cost, min(bare, bent) * charge)
            coefficient, stepped = bare_size, bare
            for k in range(TIME, len(self.whole) - 1):
                if k > TIME:
                    self.take_out(model, k)
                    coefficient, stepped, bent = self.fit_changes(model, k, age, extra, factor)
                if stepped * charge < step_cost:
                    size, leap, noise, bare_noise = bare_size, coefficient, stepped, bare
                step_cost = min(step_cost, stepped * charge)
                if self.trend:
                    bend_cost = min(bend_cost, bent * charge)
                charge *= factor

        evidence = 0.5 * count * quick_log(unchanged / min(step_cost, bend_cost)) - self.charge(i)
        is_used = age > 0.0
        self.evidence[i] = evidence if is_used else 0.0
        self.size[i] = size if is_used else 0.0
        self.explained[i] = 1.0 - noise / bare_noise if is_used else 0.0
        self.contrast[i] = count * max(plain / plain_cost - 1.0, 0.0) if is_used else 0.0
        self.turn[i] = self.bends[i] = 0.0
        if self.trend and is_used:
            self.turn[i] = slope(self.after[i]) - slope(self.before[i])
            self.bends[i] = bend_cost < step_cost
        if age <= 1.0:
            self.jump[i] = self.evidence[i]
        if age == 1.0:
            self.leap[i] = leap

    def add_changes(self, i: int) -> None:
        after, whole, own = self.after[i], self.whole, self.own
        age = after[0, 0]
        self.rest[STEP] = own[STEP] = age * (1.0 - age * (1.0 / whole[0, 0]))
        for j in range(TIME if self.trend else FIRST_REGRESSOR, len(whole)):
            self.steps[j] = age * (after[j, 0] - whole[j, 0])
        if self.trend:
            height = 0.5 + np.sqrt(3.0 * after[TIME, TIME] / max(age, 1.0) + 0.25)
            self.rest[BOTH] = both = own[STEP] * height  # the mean of the ramp
            self.rest[RAMP] = own[RAMP] = after[TIME, TIME] + both * height
            for j in range(TIME, len(whole)):
                self.ramps[j] = after[j, TIME] + height * self.steps[j]

    def take_out(self, model: int, k: int) -> None:
        """Regress the step and the ramp on variable k."""
        steps, ramps, share = self.steps, self.ramps, self.fits[model, k, k]
        for j in range(k + 1, len(steps)):
            coefficient = self.fits[model, j, k] * share
            steps[j] -= coefficient * steps[k]
            if self.trend:
                ramps[j] -= coefficient * ramps[k]
        self.rest[STEP] -= steps[k] * steps[k] * share
        if self.trend:
            self.rest[RAMP] -= ramps[k] * ramps[k] * share
            self.rest[BOTH] -= steps[k] * ramps[k] * share

    def fit_changes(
        self, model: int, k: int, age: float, extra: float, factor: float
    ) -> tuple[float, float, float]:
        """With the variables up to k: the step, the squares that it leaves, and those of a bend.

        A bend together with a step, which makes two lines, counts as a bend.
        """
        left, y = self.residuals[model, k], len(self.whole) - 1
        alone = extra if model == FLAT or self.is_sloped(self.trend) else np.inf
        share = inverse(self.rest[STEP], ROUNDING * self.own[STEP])
        coefficient = self.steps[y] * share
        stepped, bent = abs(left - coefficient * self.steps[y]), np.inf
        if self.trend:
            product, ramp, both = self.ramps[y], self.rest[RAMP], self.rest[BOTH]
            least = ROUNDING * self.own[RAMP]
            bent = abs(left - product * product * inverse(ramp, least)) + alone
            if model == LINE:
                product -= both * coefficient
                saved = product * product * inverse(ramp - both * both * share, least)
                bent = min(bent, (abs(stepped - saved) + extra) * factor)
            bent = bent if age >= SAMPLES_FOR_SLOPE else np.inf
        return coefficient, stepped + alone, bent


def slope(moments: Array) -> float:
    """Of y against the time."""
    spread = moments[TIME, TIME]
    fitted: float = moments[len(moments) - 1, TIME] / spread if spread > 0.0 else 0.0
    return fitted
