import numpy as np

from faultgraph.blocks.recipes._moments import (
    ROUNDING,
    TIME,
    copy,
    last_regressor,
    price,
)
from faultgraph.blocks.recipes._split import Split
from faultgraph.core.block import Array, Output, Scratch, Setting

FLAT, LINE = 0, 1
"""The two models of no change. Each is also its number of slopes."""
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
    steps = Scratch("m", doc="The sums of products of each variable with a step at the onset.")
    ramps = Scratch("m", doc="The same with a ramp that starts there.")

    def step(self) -> None:
        floor, count = self.noise_floor(), self.whole[0, 0]
        factor = price(max(count, 1.0))
        unchanged, plain, sloped = np.inf, np.inf, False
        for model in range(0 if floor <= 0.0 else 2 if self.trend else 1):
            cost = self.fit_whole(floor, model == LINE)[0]
            copy(self.sums, self.fits[model])
            for k in range(len(self.left)):
                self.residuals[model, k] = self.left[k]
            if cost < unchanged:
                unchanged, sloped = cost, model == LINE
            plain = min(
                plain, (self.left[TIME] + floor * count) * (factor if model == LINE else 1.0)
            )
        for i in range(len(self.evidence)):
            self.evidence[i] = self.size[i] = self.turn[i] = self.bends[i] = self.contrast[i] = 0.0
            self.explained[i], age = 0.0, self.after[i, 0, 0]
            if floor > 0.0 and age > 0.0:
                cost, plain_cost = self.best_split(i, sloped, factor, floor * count)
                self.evidence[i] = 0.5 * count * np.log(unchanged / cost) - self.charge(i)
                self.contrast[i] = count * max(plain / plain_cost - 1.0, 0.0)
            if age <= 1.0:
                self.jump[i] = self.evidence[i]

    def best_split(self, i: int, sloped: bool, factor: float, extra: float) -> tuple[float, float]:
        """The least cost of a change at onset i, with the regressors and without. Sets its size.

        A change is one or two more regressors, so only their own sums need eliminating.
        """
        after, whole, steps, ramps = self.after[i], self.whole, self.steps, self.ramps
        age, y, last = after[0, 0], len(whole) - 1, last_regressor(whole[0, 0], len(whole))
        height = 0.5 + (3.0 * after[TIME, TIME] / age + 0.25) ** 0.5  # the mean of the ramp
        own_step = age * (1.0 - age / whole[0, 0])
        own_ramp = after[TIME, TIME] + own_step * height * height
        may_bend = self.trend and age >= SAMPLES_FOR_SLOPE
        best_step = best_bend = plain = np.inf
        for model in range(2 if sloped or may_bend else 1):
            sums, charge = self.fits[model], factor if model == LINE else 1.0
            step, ramp, both, size, bare = own_step, own_ramp, own_step * height, 0.0, 1.0
            for j in range(TIME, y + 1):
                steps[j] = age * (after[j, 0] - whole[j, 0])
                if may_bend:
                    ramps[j] = after[j, TIME] + height * steps[j]
            for k in range(TIME, last + 1):
                if sums[k, k] > 0.0:
                    step -= reduce(steps, sums, k)
                    if may_bend:
                        ramp -= reduce(ramps, sums, k)
                        both -= steps[k] * ramps[k] / sums[k, k]
                # The squares left by a step, by a bend, and by both, which make two lines.
                left, share = self.residuals[model, k], inverse(step, own_step)
                coefficient = steps[y] * share
                stepped, bent = abs(left - coefficient * steps[y]), np.inf
                if may_bend and (model == FLAT or sloped):
                    bent = abs(left - ramps[y] * ramps[y] * inverse(ramp, own_ramp)) + extra
                if may_bend and model == LINE:
                    rest = ramps[y] - both * coefficient
                    saved = rest * rest * inverse(ramp - both * both * share, own_ramp)
                    bent = min(bent, (abs(stepped - saved) + extra) * factor)
                stepped = stepped + extra if model == FLAT or sloped else np.inf
                if k == TIME:
                    plain, size, bare = (
                        min(plain, min(stepped, bent) * charge),
                        coefficient,
                        stepped,
                    )
                if stepped * charge < best_step:
                    best_step, self.size[i] = stepped * charge, size
                    self.explained[i] = 1.0 - stepped / bare
                    if age == 1.0:
                        self.leap[i] = coefficient
                if bent * charge < best_bend:
                    best_bend = bent * charge
                charge *= factor
        if self.trend:
            self.turn[i] = slope(after) - slope(self.before[i])
            self.bends[i] = best_bend < best_step
        return min(best_step, best_bend), plain


def inverse(left: float, own: float) -> float:
    """Of the squares that a regressor has left; 0 if the others have explained it wholly."""
    return 1.0 / left if left > ROUNDING * own else 0.0


def reduce(products: Array, sums: Array, k: int) -> float:
    """Take variable k out of a new regressor's products. Returns the squares that it loses."""
    coefficient = products[k] / sums[k, k]
    for j in range(k + 1, len(products)):
        products[j] -= coefficient * sums[j, k]
    lost: float = coefficient * products[k]
    return lost


def slope(moments: Array) -> float:
    """Of y against the time."""
    spread = moments[TIME, TIME]
    fitted: float = moments[len(moments) - 1, TIME] / spread if spread > 0.0 else 0.0
    return fitted
