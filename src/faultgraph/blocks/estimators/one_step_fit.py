from collections.abc import Mapping, Sequence

import numpy as np

from faultgraph.blocks._fading import (
    FARTHEST,
    LINEAR,
    impulse_response,
    input_pasts,
    pasts,
    remember,
)
from faultgraph.blocks._flushing import flush_rows, is_flush_due
from faultgraph.blocks._linear import inner
from faultgraph.blocks._trained import delayed, held
from faultgraph.blocks.estimators._plant_fit import PlantFit, deviation
from faultgraph.blocks.estimators._structure import NEIGHBOUR_LAGS, fit_equation, known_past
from faultgraph.core.block import Array, Input, Labels, Output, State, missing

SPIKE = 5.0
LONGEST_SPIKE = 3
RESPONSE = 256
"""The length of the impulse responses, and so the most rows that a verdict can weigh."""
SLOW = 0.4
"""An output that misses more than this share of the training rows is a slow sensor."""


class OneStepFit(PlantFit):
    """Predict each output from the inputs and the outputs so far, so that its error is white.

        predicted[i] = constant[i] + Σ weights · phi[j][t - delay[i, j]] + Σ weights · past of y[k]

    This is an ARX model with fading means among its regressors, chosen as in `output_error_fit`.
    Another output joins only if it earns its place. One that comes earlier in `y` is read
    at this very sample, so the errors do not correlate with each other either.

    A reading that is suddenly 5 deviations off is set aside, for up to 3 in a row, and the
    prediction is remembered in its place. So it is for a missing one, after which the errors that
    lean on it are scaled down for as long as it was missing. A slow sensor's reading is held.

    The channels are the inputs and then the outputs. `effects` and `response` tell what a fault
    in each would do to the errors, for `score_test` and `fault_signatures`.
    """

    delay = Input("outputs", "inputs", default=0, doc="The dead times, in samples.")

    trusted = Output("channels", doc="The inputs and outputs as the model remembers them.")
    set_aside = Output("outputs", doc="y - trusted, or 0 if y is missing.")
    effects = Output(
        "channels", "outputs", doc="The change of `error` per relative change of a channel's gain."
    )
    response = Output("paths", RESPONSE, doc="Of `error` to an impulse: by channel, then output.")
    healthy = Output("rows", "channels", for_fit=True, doc="`trusted` on the training rows.")

    past = State("outputs", LINEAR)
    own_weights = State("outputs", LINEAR)
    neighbour_weights = State("couples", NEIGHBOUR_LAGS)
    leaning = State("outputs", "outputs", doc="The variance that a guessed reading adds to each.")
    is_slow = State("outputs")
    surprises = State("outputs", doc="How many readings in a row were far off.")
    before = State("outputs", doc="The last error.")
    guessed = State("outputs", doc="Grows with each missing reading, and falls with each other.")

    def sizes(self) -> Mapping[str, int]:
        outputs, channels = len(self.y), len(self.y) + len(self.phi)
        sizes = {"channels": channels, "paths": channels * outputs, "couples": outputs**2}
        return {**super().sizes(), **sizes}

    def labels(self) -> Mapping[str, Labels]:
        outputs = self.names()[len(self.phi) :]
        channels = dict.fromkeys(("trusted", "healthy"), self.names())
        return channels | {"set_aside": outputs, "effects": outputs}

    def watch(self) -> None:
        inputs, outputs = len(self.phi), len(self.y)
        self.advance()
        for j in range(inputs):
            self.trusted[j] = self.phi[j, 0]
        for i in range(outputs):
            own = inner(self.own_weights[i], self.past[i])
            total, variance = self.constant[i] + own, 1.0
            per_scale = 0.0 if missing(self.scale[i]) else 1.0 / self.scale[i]
            for j in range(inputs):
                effect = self.effect(i, j)
                total += effect
                self.effects[j, i] = -effect * per_scale
            for k in range(outputs):
                effect = inner(self.neighbour_weights[i * outputs + k], self.past[k])
                total += effect
                self.effects[inputs + k, i] = -effect * per_scale
                variance += self.leaning[i, k] * self.guessed[k] ** 2
            self.effects[inputs + i, i] = (total - own) * per_scale
            self.predicted[i] = total
            self.error[i] = (self.y[i] - total) / (self.scale[i] * np.sqrt(variance))
            self.trusted[inputs + i] = self.believed(i)
            self.set_aside[i] = 0.0 if missing(self.error[i]) else self.y[i] - self.past[i, 0]
        if is_flush_due(self.sample):
            flush_rows(self.past)

    def believed(self, i: int) -> float:
        """Remember the reading of output i, or what stands in for it."""
        value = self.y[i]
        if self.is_slow[i]:
            value = self.past[i, 0] if missing(value) else value
        elif missing(self.error[i]):
            # Fed with itself, a model of a plant that integrates may run away.
            is_sound = abs(self.predicted[i]) < FARTHEST
            value = self.predicted[i] if is_sound else self.past[i, 0]
            self.guessed[i] = min(self.guessed[i] + 1.0, max(1.0 / self.scale[i], 1.0))
        else:
            self.guessed[i] = max(self.guessed[i] - 1.0, 0.0)
            self.surprises[i] = _counted(self.surprises[i], self.error[i], self.before[i])
            self.before[i] = self.error[i]
            if 0.0 < self.surprises[i] <= LONGEST_SPIKE:
                value = self.predicted[i]
        remember(self.past[i], value)
        return float(value)

    def fit(self) -> None:
        readings, inputs = self.healthy_y, len(self.phi)
        driving = input_pasts(self.healthy_u)
        self.is_slow = np.isnan(readings).mean(axis=0) > SLOW
        trusted, usable = held(readings), self.targets()
        targets = usable
        # The first fit finds the spikes and fills the gaps, and the second is rid of both.
        for _ in range(2):
            errors = self.fit_all(driving, trusted, targets)
            for t, i in np.argwhere(np.isnan(targets) & np.isfinite(usable)):
                self.revise(errors, trusted, t, i, readings[t, i] - trusted[t, i])
            doubted = self.screen(errors, trusted)
            targets = np.where(doubted, np.nan, usable)
            if not doubted.any():
                break
        for i, delays in enumerate(self.delay.astype(int)):
            is_read = np.isfinite(known_past(usable[:, i], delays.tolist()))
            self.held_out[:, i] = np.where(is_read, errors[:, i] / self.scale[i], np.nan)
        self.healthy = np.column_stack([*(past[:, 0] for past in driving), trusted])
        self.trusted = self.healthy[-1]
        for i, values in enumerate(trusted.T):
            self.past[i] = pasts(values)[-1, :LINEAR]
        response = self.response.reshape(len(self.trusted), len(self.y), RESPONSE)
        response /= np.nan_to_num(self.scale, nan=np.inf)[:, None]
        shares = np.square(response[inputs:] * np.nan_to_num(self.scale)[:, None, None])
        self.leaning = (shares.sum(axis=2).T - np.eye(len(self.y))).clip(0)
        self.surprises[:] = self.before[:] = self.guessed[:] = 0.0

    def fit_all(self, driving: Sequence[Array], trusted: Array, targets: Array) -> Array:
        """Fit every output's equation. Returns the held-out errors of `trusted`, unscaled."""
        inputs, outputs = len(driving), len(self.y)
        earlier = [pasts(values)[:, :LINEAR] for values in trusted.T]
        response = self.response.reshape(inputs + outputs, outputs, RESPONSE)
        errors = np.zeros_like(trusted)
        for i in range(outputs):
            delays = [int(delay) for delay in self.delay[i].clip(0, self.waiting.shape[1] - 1)]
            lags = delays + [int(k >= i) for k in range(outputs)]
            others = {
                inputs + k: delayed(earlier[k], lags[inputs + k])
                for k in range(outputs)
                if k == i or not self.is_slow[k]
            }
            target = known_past(targets[:, i], delays)
            equation = fit_equation(target, list(map(delayed, driving, delays)), others, inputs + i)
            self.adopt(i, equation, driving, delays)
            weights = np.zeros((inputs + outputs, LINEAR))
            weights[: len(equation.weights)] = equation.weights[:, :LINEAR]
            for channel, lag in enumerate(lags):
                response[channel, i] = -impulse_response(weights[channel], lag, RESPONSE)
            response[inputs + i, i, 0] = 1.0
            self.own_weights[i] = weights[inputs + i]
            weights[inputs + i] = 0.0
            couples = slice(i * outputs, (i + 1) * outputs)
            self.neighbour_weights[couples] = weights[inputs:, :NEIGHBOUR_LAGS]
            errors[:, i] = known_past(trusted[:, i] - equation.predicted, delays)
            self.scale[i] = deviation(target - equation.predicted)
        return np.nan_to_num(errors)

    def revise(self, errors: Array, trusted: Array, t: int, i: int, change: float) -> None:
        """Change a remembered reading, and the errors that follow from it."""
        first = (len(self.phi) + i) * len(self.y)
        later = errors[t : t + RESPONSE]
        later += change * self.response[first : first + len(self.y), : len(later)].T
        trusted[t, i] += change

    def screen(self, errors: Array, trusted: Array) -> Array:
        """Do to the training rows what `believed` does to later ones. Returns where it did."""
        is_missing, is_fast = np.isnan(self.healthy_y), (self.is_slow == 0) & (self.scale > 0)
        doubted = np.zeros(errors.shape, bool)
        limit, surprises = SPIKE * self.scale, np.zeros(len(self.y))
        is_suspect = (is_missing | (np.abs(errors) > limit)) & is_fast
        for t in range(len(errors)):
            if not is_suspect[t].any():
                surprises[:] = 0
                continue
            for i in np.flatnonzero(is_fast).tolist():
                error = errors[t, i]
                if not is_missing[t, i]:
                    last, scale = errors[t - 1, i], self.scale[i]
                    surprises[i] = _counted(surprises[i], error / scale, last / scale)
                if is_missing[t, i] or 0 < surprises[i] <= LONGEST_SPIKE:
                    self.revise(errors, trusted, t, i, -error)
                    errors[t, i], doubted[t, i] = error, True
            later = slice(t, t + RESPONSE)
            is_suspect[later] = (is_missing[later] | (np.abs(errors[later]) > limit)) & is_fast
        return doubted


def _counted(surprises: float, error: float, before: float) -> float:
    """How many errors in a row are far off. Errors that swell are no spike: they are a misfit."""
    return surprises + 1.0 if abs(error) > SPIKE + (0.0 if surprises else 2 * abs(before)) else 0.0
