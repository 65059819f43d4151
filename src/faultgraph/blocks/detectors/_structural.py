"""A Kalman filter for each of several structural models of a series (Harvey, 1989).

    y      = level + wander + white noise
    level += slope,   slope += noise,   wander = pole * wander + noise

All variances are multiples of one unknown scale, so the gains do not depend on it. The models lie
along the last axis of every array, so that several are stepped at once.
"""

from faultgraph.core.block import Block, Constant, Scratch, Setting, SettingError, State

LEVEL, SLOPE, WANDER, STATES = range(4)
WHITE, DRIVE, POLE, BEND, SLOPED, HANDICAP, COLUMNS = range(7)
"""The columns of a model of the noise."""

VAGUE_SLOPE = 10.0
"""The variance, over the scale, of a slope of which two readings are known."""


class StructuralFilters(Block, register=False):
    models = Setting(
        "m",
        COLUMNS,
        doc="A row for each model: the variance of its white noise, that which drives its wander, "
        "the wander's pole, the variance that drives its slope, 1 if it has a slope, and a "
        "handicap in log likelihood. Only the ratios of a row's variances matter.",
    )

    columns = Constant(COLUMNS, "m")
    means = State(STATES, "m", doc="Each filter's level, slope and wander.")
    covariances = State(STATES, STATES, "m", doc="Their covariance over the scale: the lower half.")
    errors = Scratch("m", doc="Of each filter's prediction of this reading.")
    spreads = Scratch("m", doc="Their variances, over the scale.")
    gains = Scratch(STATES, "m")

    def setup(self) -> None:
        if (self.models < 0).any() or (self.models[:, POLE] > 1).any():
            raise SettingError("models", "no entry may be below 0, and no pole above 1.")
        if not (self.models[:, WHITE] + self.models[:, DRIVE]).all():
            raise SettingError("models", "each needs some white noise or some wander.")
        self.columns = self.models.T

    def begin(self, level: float, rise: float, samples: float) -> None:
        """Start from one reading, and its rise over the `samples` since the one before."""
        x, P, model = self.means, self.covariances, self.columns
        for m in range(len(self.models)):
            for i in range(STATES):
                for j in range(i + 1):
                    P[i, j, m] = 0.0
            pole, sloped = model[POLE, m], model[SLOPED, m] / samples
            steady = model[DRIVE, m] / (1.0 - pole * pole) if pole < 1.0 else 0.0
            x[LEVEL, m], x[SLOPE, m], x[WANDER, m] = level, rise * sloped, 0.0
            P[LEVEL, LEVEL, m], P[WANDER, WANDER, m] = steady + model[WHITE, m], steady
            P[WANDER, LEVEL, m] = -steady
            P[SLOPE, SLOPE, m] = VAGUE_SLOPE * sloped * sloped

    def advance(self, m: int, samples: float) -> None:
        """Move on to the next reading. Over a gap the line goes on, and the noise takes a step."""
        x, P, pole = self.means, self.covariances, self.columns[POLE, m]
        x[LEVEL, m] += samples * x[SLOPE, m]
        x[WANDER, m] *= pole
        before = P[SLOPE, LEVEL, m]
        P[SLOPE, LEVEL, m] += samples * P[SLOPE, SLOPE, m]
        P[LEVEL, LEVEL, m] += samples * (before + P[SLOPE, LEVEL, m])
        P[SLOPE, SLOPE, m] += self.columns[BEND, m] * (1.0 / (samples * samples))
        P[WANDER, LEVEL, m] = pole * (P[WANDER, LEVEL, m] + samples * P[WANDER, SLOPE, m])
        P[WANDER, SLOPE, m] *= pole
        P[WANDER, WANDER, m] = pole * pole * P[WANDER, WANDER, m] + self.columns[DRIVE, m]

    def update(self, m: int, y: float) -> None:
        """Learn from a reading. It fills `errors`, `spreads` and `gains`."""
        x, P, gains = self.means, self.covariances, self.gains
        for i in range(STATES):
            gains[i, m] = P[i, LEVEL, m] + P[WANDER, i, m]
        self.spreads[m] = spread = gains[LEVEL, m] + gains[WANDER, m] + self.columns[WHITE, m]
        self.errors[m] = error = y - x[LEVEL, m] - x[WANDER, m]
        share = 1.0 / spread
        for i in range(STATES - 1, -1, -1):
            gain = gains[i, m] * share
            for j in range(i + 1):
                P[i, j, m] -= gain * gains[j, m]
            gains[i, m] = gain
            x[i, m] += gain * error
