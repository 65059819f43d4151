from collections.abc import Mapping
from typing import Any

import numpy as np

from faultgraph.blocks._flushing import flush_rows, is_flush_due
from faultgraph.blocks._trained import faded
from faultgraph.blocks.detectors._held_out import FadingTest, caution, limit_of
from faultgraph.core.block import Array, Input, Labels, Output, State, missing

ERROR_CLIP, EFFECT_CLIP = 2.5, 4.0
LEAST_POWER = 0.1


class ScoreTest(FadingTest):
    """Test each channel for a change of its gain, and of its delay.

    A small change of a parameter adds to the errors x a multiple of their sensitivity s to it.
    So it shows as a correlation of the two long before x looks large (the local approach of
    Basseville and Benveniste). For a gain s is the channel's effect, and for a delay the change of
    that effect since the last row. With s scaled to a power of 1 when healthy:

        score += (s · clip(x) - score) / span,     power += (s · s - power) / span
        statistic = |score| / max(√power, power) / (margin × limit)

    Past its usual power this is the estimated change itself, so a livelier input cannot magnify
    a flaw of the model. The limit is found as in `held_out_mean`. Above 1 is a fault.
    A missing error counts as no evidence.
    """

    example = FadingTest.example | {
        "effects": "[x, x * u]",
        "response": "eye(6)",
        "channels": "eye(12)[3:5].T",
    }

    effects = Input("many", "width", doc="From `one_step_fit`, as are the next two.")
    response = Input("paths", "length", for_fit=True)
    channels = Input("rows", "many", for_fit=True, doc="Its `healthy`.")
    doubt = Input(default=1.0, above=0, doc="What x was divided by. So are the effects.")

    gain = Output("many", doc="The statistic of each channel.")
    delay = Output("many")

    last = State("many", "width")
    usual = State("tests", doc="The usual length of s: the gains' tests, then the delays'.")
    scores = State("tests", "count")
    powers = State("tests", "count")
    limits = State("tests", "count")

    def sizes(self) -> Mapping[str, int]:
        many = len(self.effects)
        return {**super().sizes(), "tests": 2 * many, "paths": many * len(self.x)}

    def labels(self) -> Mapping[str, Labels]:
        return dict.fromkeys(("gain", "delay"), self.labels_of("channels"))

    def rest(self) -> None:
        self.gain[:] = 0.0
        self.delay[:] = 0.0

    def watch(self) -> None:
        many = len(self.effects)
        for c in range(many):
            gain = gain_power = delay = delay_power = 0.0
            for i in range(len(self.x)):
                effect = self.effects[c, i]
                if missing(effect):
                    continue
                change, self.last[c, i] = effect - self.last[c, i], effect
                if not missing(self.x[i]):
                    error = min(max(self.x[i], -ERROR_CLIP), ERROR_CLIP)
                    gain, gain_power = gain + effect * error, gain_power + effect * effect
                    delay, delay_power = delay + change * error, delay_power + change * change
            self.gain[c] = self.test(c, gain, gain_power)
            self.delay[c] = self.test(many + c, delay, delay_power)
        if is_flush_due(self.sample):
            flush_rows(self.scores)
            flush_rows(self.powers)

    def test(self, test: int, product: float, power: float) -> float:
        score, power = _scaled(product, power, self.usual[test] * self.doubt)
        most = 0.0
        for k in range(len(self.spans)):
            self.scores[test, k] += (score - self.scores[test, k]) / self.spans[k]
            self.powers[test, k] += (power - self.powers[test, k]) / self.spans[k]
            found = _normalised(self.scores[test, k], self.powers[test, k])
            most = max(most, abs(found) / self.limits[test, k])
        return float(most / self.margin)

    def fit(self) -> None:
        effects = self.healthy_effects()
        self.last = effects[-1]
        is_known = np.isfinite(self.healthy)
        changes = np.diff(effects, axis=0, prepend=effects[:1])
        sensitivities = np.concatenate([effects, changes], axis=1) * is_known[:, None]
        errors = np.nan_to_num(self.healthy).clip(-ERROR_CLIP, ERROR_CLIP)
        power = np.square(sensitivities).sum(axis=2)
        self.usual = np.sqrt(power.mean(axis=0)) + 1e-9
        score, power = _scaled(np.einsum("rtw,rw->rt", sensitivities, errors), power, self.usual)
        for k, span in enumerate(self.spans):
            scores, powers = faded(score, span), faded(power, span)
            self.scores[:, k], self.powers[:, k] = scores[-1], powers[-1]
            limits = limit_of(_normalised(scores, powers), 0.9 / np.sqrt(2 * span))
            self.limits[:, k] = limits * caution(max(is_known.sum(axis=0).max(), 1))

    def healthy_effects(self) -> Array:
        """`effects` on the healthy rows. An output's own error is no part of its effect."""
        from scipy.signal import fftconvolve

        rows, many = self.channels.shape
        width = len(self.x)
        response = self.response.T.reshape(-1, many, width)
        padded = np.pad(self.channels, ((len(response), 0), (0, 0)), "edge")
        effects = fftconvolve(padded[:, :, None], response, "valid", axes=0)[-rows:]
        for i in range(width if many > width else 0):
            effects[:, many - width + i, i] -= np.nan_to_num(self.healthy[:, i])
        return np.asarray(effects)


def _scaled(product: Any, power: Any, usual: Any) -> tuple[Any, Any]:
    """s · x and s · s, after s is divided by its usual length and clipped."""
    length = np.maximum(usual, np.sqrt(power) / EFFECT_CLIP)
    return product / length, power / (length * length)


def _normalised(score: Any, power: Any) -> Any:
    return score / np.maximum(np.sqrt(power + LEAST_POWER), power)
