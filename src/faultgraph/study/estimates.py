"""Ratios of sums over independent runs, and their 95 % confidence intervals.

What happens within one run is not independent: false alarms come in bursts. So every interval
takes its width from the spread between runs. Only sums are kept, so memory does not grow.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

TAIL = 0.025
NORMAL_QUANTILE = 1.959963984540054


class Estimate(NamedTuple):
    """A measured value, and its 95 % confidence interval. Bounds that are unknown are NaN.

    Examples:
        >>> fg.Estimate(0.5, 0.25, float("inf")).to_dict()
        {'value': 0.5, 'low': 0.25, 'high': None}
    """

    value: float
    low: float
    high: float

    def inverse(self) -> "Estimate":
        value, low, high = (1.0 / each if each else math.inf for each in self)
        return Estimate(value, high, low)

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON takes them: what is not finite is null."""
        return {key: each if math.isfinite(each) else None for key, each in self._asdict().items()}


@dataclass(slots=True)
class Ratio:
    """The sum of `amount` over the sum of `base`, where each run adds one pair."""

    units: int = 0
    amount: float = 0.0
    base: float = 0.0
    amount_squares: float = 0.0
    products: float = 0.0
    base_squares: float = 0.0

    def add(self, amount: float, base: float) -> None:
        if base:
            self.units += 1
            self.amount += amount
            self.base += base
            self.amount_squares += amount * amount
            self.products += amount * base
            self.base_squares += base * base

    def add_all(self, amounts: NDArray[Any], bases: NDArray[Any]) -> None:
        """One pair after another, so that the sums round alike however the runs are grouped."""
        for amount, base in zip(amounts.tolist(), bases.tolist(), strict=True):
            self.add(amount, base)

    def merge(self, other: "Ratio") -> None:
        for name in self.__slots__:
            setattr(self, name, getattr(self, name) + getattr(other, name))

    @property
    def value(self) -> float:
        return self.amount / self.base

    @property
    def variance(self) -> float:
        """Of `value`, by the delta method. It is 0 until there are two runs."""
        if self.units < 2:
            return 0.0
        value = self.value
        squares = self.amount_squares - value * (2.0 * self.products - value * self.base_squares)
        return max(squares, 0.0) / self.base**2 * self.units / (self.units - 1)

    @property
    def dispersion(self) -> float:
        """How many times more a count varies than that of independent events would."""
        return max(1.0, self.variance * self.base**2 / self.amount) if self.amount else 1.0

    def mean(self) -> Estimate | None:
        """As the mean of something that is never negative, with Student's interval."""
        from scipy.special import stdtrit

        if not self.base:
            return None
        if self.units < 2:
            return Estimate(self.value, math.nan, math.nan)
        half = float(stdtrit(self.units - 1, 1.0 - TAIL)) * math.sqrt(self.variance)
        return Estimate(self.value, max(self.value - half, 0.0), self.value + half)

    def share(self) -> Estimate | None:
        """As a proportion, with Wilson's interval for the effective number of trials."""
        if not self.base:
            return None
        share, trials = self.value, self.base
        if self.variance > 0.0 and 0.0 < share < 1.0:
            trials = min(trials, share * (1.0 - share) / self.variance)
        pull = NORMAL_QUANTILE**2 / trials
        middle = (share + pull / 2.0) / (1.0 + pull)
        half = math.sqrt(pull * share * (1.0 - share) + pull**2 / 4.0) / (1.0 + pull)
        low, high = max(middle - half, 0.0), min(middle + half, 1.0)
        return Estimate(share, min(low, share), max(high, share))

    def rate(self) -> Estimate | None:
        """As events per sample, with the exact Poisson interval for the effective count."""
        from scipy.special import gammaincinv

        if not self.base:
            return None
        count, exposure = self.amount / self.dispersion, self.base / self.dispersion
        low = float(gammaincinv(count, TAIL)) if count else 0.0
        high = float(gammaincinv(count + 1.0, 1.0 - TAIL))
        return Estimate(self.value, low / exposure, high / exposure)


def chance_within(rate: Estimate, samples: int) -> Estimate:
    """The chance of at least one event in so many samples, if events are independent."""
    return Estimate(*(-math.expm1(-each * samples) for each in rate))
