from faultgraph.blocks.recipes._moments import FIRST_REGRESSOR, TIME
from faultgraph.blocks.recipes._split import FLAT, LINE, PRIOR_SAMPLES, Split, gain
from faultgraph.core.block import Output, Scratch, Setting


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

    def step(self) -> None:
        for i in range(len(self.after)):
            self.evidence[i] = self.size[i] = 0.0
        floor = self.noise_floor()
        if floor > 0.0:
            self.fit_whole(floor, self.trend)
            self.solve()
            for i in range(len(self.after)):
                self.evidence[i], self.size[i] = self.test_variance(i, floor)

    def solve(self) -> None:
        """The weights of the best model, by back substitution."""
        model = LINE if self.is_sloped(self.trend) else FLAT
        sums, weights, y = self.fits[model], self.weights, len(self.weights) - 1
        first, last = TIME if model == LINE else FIRST_REGRESSOR, TIME + int(self.orders[model])
        weights[y] = 1.0
        for j in range(y - 1, 0, -1):
            products = 0.0
            for row in range(j + 1, y + 1):
                products += sums[row, j] * weights[row]
            weights[j] = -products * sums[j, j] if first <= j <= last else 0.0

    def test_variance(self, i: int, floor: float) -> tuple[float, float]:
        """The evidence and the size."""
        count, age, since = self.whole[0, 0], self.after[i, 0, 0], self.squares_since(i)
        total = self.unexplained(LINE if self.is_sloped(self.trend) else FLAT)
        earlier, variance = count - age, total / count + floor
        new, old = since + floor * age, abs(total - since) + floor * earlier
        prior = PRIOR_SAMPLES * variance
        gains = gain(age, new + prior, variance) + gain(earlier, old + prior, variance)
        evidence, size = gains - self.charge(i), new / age - old / earlier
        return evidence if age > 0.0 else 0.0, size if age > 0.0 else 0.0

    def squares_since(self, i: int) -> float:
        """Of the residual, from an onset on."""
        weights, after, first = self.weights, self.after[i], TIME if self.trend else FIRST_REGRESSOR
        total = mean = 0.0
        for row in range(first, len(weights)):
            mean += weights[row] * (after[row, 0] - self.whole[row, 0])
            products = 0.5 * weights[row] * after[row, row]
            for column in range(first, row):
                products += weights[column] * after[row, column]
            total += 2.0 * weights[row] * products
        squares: float = max(total, 0.0) + after[0, 0] * mean * mean
        return squares
