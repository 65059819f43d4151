from collections.abc import Callable
from functools import cache

import numpy as np

from faultgraph.blocks.filters.wavelet_transform import causal_taps
from faultgraph.core.block import Array, Block, Constant, Output, Setting


class WaveletNoiseLevel(Block):
    """The root mean square of a wavelet detector's statistic when its input is white noise.

    The detector smooths the multiscale product of a Trigg-Leach score. Taking the score as a
    Gaussian AR(1) process with pole 1 - rate, Isserlis's theorem gives the moments of the product
    in closed form. Dividing by `level` puts the statistic in standard deviations.

    This replaces equation 68 of Zheng and Lin (2003), which silences the causal detector.
    """

    rate = Setting(default=0.02, above=0, at_most=1, doc="That of the Trigg-Leach filter.")
    smoothing = Setting(default=0.1, above=0, at_most=1, doc="The rate of the smoother.")
    scales = Setting(default=3, at_least=1, at_most=6, doc="That of the wavelet transform.")

    level = Output(doc="The same on every sample.")

    value = Constant()

    def setup(self) -> None:
        self.level = self.value = _level(float(self.rate), float(self.smoothing), self.scales)

    def step(self) -> None:
        self.level = self.value


@cache
def _level(rate: float, smoothing: float, scales: int) -> float:
    taps = causal_taps(scales)
    delays = np.arange(taps.shape[1])
    lags = np.arange(4 * len(delays))
    distance = abs(lags[:, None, None] + delays[None, :, None] - delays[None, None, :])
    details = np.einsum("im,lmn,jn->ijl", taps, (1 - rate) ** distance, taps)

    def covariance(i: int, j: int) -> Array:
        """Details 0 to K-1 are those of one sample, and K to 2K-1 those of a later one."""
        across = (i < scales) != (j < scales)
        return np.asarray(details[i % scales, j % scales, slice(None) if across else 0])

    moments = _gaussian_moment(covariance, 2 * scales) * np.ones(len(lags))
    weights = (1 - smoothing) ** lags * np.where(lags, 2, 1)
    weights[-1] /= smoothing  # the last lag stands for all later ones
    return float(np.sqrt(smoothing / (2 - smoothing) * weights @ moments))


def _gaussian_moment(covariance: Callable[[int, int], Array], count: int) -> Array:
    """The mean product of zero-mean Gaussians: a sum over all the ways to pair them."""

    @cache
    def moment(left: frozenset[int]) -> Array:
        if not left:
            return np.ones(())
        first, *others = sorted(left)
        return sum((covariance(first, j) * moment(left - {first, j}) for j in others), np.zeros(()))

    return moment(frozenset(range(count)))
