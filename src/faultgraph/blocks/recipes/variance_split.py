from faultgraph.blocks.recipes._moments import FIRST_REGRESSOR, TIME, price
from faultgraph.blocks.recipes._split import PRIOR_SAMPLES, Split, either, gain
from faultgraph.core.block import Array, Output, Scratch, Setting


class VarianceSplit(Split):
    """The evidence that the variance of the noise changed at each of the candidate onsets.

        evidence = sum over both sides of n / 2 log(common variance / own) - the BIC's charge

    The noise is the residual of one regression for the whole segment, on as many of the regressors
    as pay. Each side's variance is pulled a little towards the common one, so that a few quiet
    samples prove nothing. With no new sample the outputs stay as they are. A free place gives 0.
    """

    trend = Setting(default=False, doc="Whether the signal may follow a straight line.")

    evidence = Output("k", doc="The log likelihood ratio of each onset, less the BIC's charge.")
    size = Output("k", doc="The change of the noise's variance.")

    weights = Scratch("m", doc="The residual is the sum of the variables times these.")
    since = Scratch("k", doc="Its squares from each onset on.")

    def step(self) -> None:
        floor, count = self.noise_floor(), self.whole[0, 0]
        if floor <= 0.0:
            for i in range(len(self.ages)):
                self.evidence[i] = self.size[i] = 0.0
            return
        factor, sloped = price(count), False
        if self.trend:
            sloped = (
                self.fit_whole(floor, factor, True)[0] < self.fit_whole(floor, factor, False)[0]
            )
        order = self.fit_whole(floor, factor, sloped)[1]
        self.solve(order, sloped)
        self.weigh_onsets()
        total = self.residual_squares(self.whole)
        for i in range(len(self.ages)):
            self.since[i] = self.residual_squares(self.after[i])
        variance = total / count + floor
        prior = PRIOR_SAMPLES * variance
        for i in range(len(self.ages)):
            age, since = self.ages[i], self.since[i]
            new, old = since + floor * age, abs(total - since) + floor * (count - age)
            gains = gain(age, new + prior, variance) + gain(count - age, old + prior, variance)
            self.evidence[i] = either(age > 0.0, gains - self.charges[i], 0.0)
            self.size[i] = either(age > 0.0, new / age - old / (count - age), 0.0)

    def solve(self, order: int, sloped: bool) -> None:
        """The weights of the fitted model, by back substitution."""
        sums, weights, y = self.sums, self.weights, len(self.weights) - 1
        for j in range(y):
            weights[j] = 0.0
        weights[y] = 1.0
        for j in range(FIRST_REGRESSOR + order - 1, 0, -1):
            if sums[j, j] > 0.0 and (sloped or j != TIME):
                for later in range(j + 1, y + 1):
                    weights[j] -= sums[later, j] * weights[later] / sums[j, j]

    def residual_squares(self, moments: Array) -> float:
        weights, total, mean = self.weights, 0.0, 0.0
        for i in range(1, len(weights)):
            weight = weights[i]
            if weight != 0.0:
                mean += weight * (moments[i, 0] - self.whole[i, 0])
                products = 0.0
                for j in range(1, i):
                    products += weights[j] * moments[i, j]
                total += weight * (weight * moments[i, i] + 2.0 * products)
        result: float = max(total, 0.0) + moments[0, 0] * mean * mean
        return result
