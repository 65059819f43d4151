"""What `parameter_glr` learns of ordinary samples: the sizes of the signals and of the noise."""

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.blocks.detectors._outliers import AFTER_OUTLIER, log_gaussian, outlier_density
from faultgraph.core.block import Block, Input, State

RATE = 0.01
"""The least weight of the newest sample in a mean square."""
MEMORY = 1000.0
"""Samples over which the rates of jumps and of outliers are learnt."""
FINEST_NOISE = 1e-7
"""As a share of y. Below it, errors are rounding."""
FIRST_GUESS = 10.0
"""After this many errors, the noise is known well enough to tell a gross outlier."""
BATCH, FAR_OFF = 20.0, 20.0
"""The noise variance starts afresh if a batch of this many errors shows it off by this factor."""
GEOMETRIC = 3.562
"""The variance of a Gaussian over the geometric mean of its square."""


class Background(Block, register=False):
    phi = Input("n", doc="The estimator's regressor.")
    y = Input(doc="Its measurement.")

    power = State("n", doc="The recent mean square of each regressor.")
    power_count = State("n")
    y_power = State()
    variance = State(doc="That of the noise.")
    variance_count = State()
    batch_logs = State(doc="The sum of the log squared errors of this batch.")
    batch_count = State()
    suspicion = State(doc="The chance that the last sample was an outlier, if nothing jumped.")
    samples = State(doc="A fading count.")
    jumps = State(doc="A fading count of alarms.")
    outliers = State(doc="A fading count of bursts of outliers.")
    density = State(added=True, doc="That of this sample's score, if nothing jumped.")

    def follow_powers(self) -> None:
        self.samples += 1.0 - self.samples / MEMORY
        self.jumps = flushed(self.jumps - self.jumps / MEMORY)
        rate = max(RATE, 1.0 / self.samples)
        self.y_power = flushed(self.y_power + rate * (self.y * self.y - self.y_power))
        for j in range(len(self.phi)):
            if self.phi[j] != 0.0:
                self.power_count[j] += 1.0
                rate = max(RATE, 1.0 / self.power_count[j])
                self.power[j] += rate * (self.phi[j] * self.phi[j] - self.power[j])

    def follow_noise(self, residual: float) -> bool:
        """Track the variance with squares clipped at 9. Returns whether it has leapt up."""
        square = max(residual * residual, FINEST_NOISE * FINEST_NOISE * self.y_power, 1e-300)
        self.batch_logs += np.log(square)
        self.batch_count += 1.0
        if self.variance_count >= FIRST_GUESS:
            square = min(square, 9.0 * self.variance)
        self.variance_count += 1.0
        self.variance += max(RATE, 1.0 / self.variance_count) * (square - self.variance)
        if self.batch_count < BATCH:
            return False
        # A slow mean would stay deaf for thousands of samples after a wild start.
        ratio = GEOMETRIC * np.exp(self.batch_logs / BATCH) / self.variance
        self.batch_logs = self.batch_count = 0.0
        if ratio > FAR_OFF or ratio * FAR_OFF < 1.0:
            self.variance *= 3.0 * ratio
            self.variance_count = FIRST_GUESS
        return bool(ratio > FAR_OFF)

    def outlier_rate(self) -> float:
        return float(min((self.outliers + 0.15) / (self.samples + 100.0), AFTER_OUTLIER))

    def judge_outlier(self, score: float, usual_rate: float) -> None:
        """Follow the outliers as if nothing jumped."""
        rate = usual_rate + self.suspicion * (AFTER_OUTLIER - usual_rate)
        as_outlier = rate * outlier_density(score)
        self.density = as_outlier + (1.0 - rate) * np.exp(log_gaussian(score))
        suspicion = as_outlier / self.density
        self.outliers += suspicion * (1.0 - self.suspicion) - self.outliers / MEMORY
        self.suspicion = suspicion
