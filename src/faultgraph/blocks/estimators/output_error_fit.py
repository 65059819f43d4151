from collections.abc import Mapping, Sequence

import numpy as np

from faultgraph.blocks._fading import impulse_response, input_pasts
from faultgraph.blocks._trained import Notices, delayed, faded, held
from faultgraph.blocks.estimators._dead_time import find_delays
from faultgraph.blocks.estimators._plant_fit import PlantFit, deviation
from faultgraph.blocks.estimators._structure import (
    Equation,
    fit_equation,
    known_past,
)
from faultgraph.core.block import Array, Labels, Output
from faultgraph.core.errors import FaultgraphWarning
from faultgraph.core.wording import first_few

POOR_FIT = 30.0
ENOUGH_ROWS, ROWS_A_CHANNEL = 200, 25
OUTLIER = 8.0
"""Training rows whose error is this many deviations are left out of the fit."""
SWING = 100
SETTLED = 0.02
MOST_NAMED = 12


class OutputErrorFit(PlantFit):
    """Predict each output from the inputs alone, with a model that is chosen on healthy rows.

        predicted[i] = constant[i] + Σ weights[i, j] · phi[j][t - delay[i, j]]

    The dead times, the elements of `phi` and a ridge are those that best predict stretches of
    the training rows that were left out of the fit. So the model never sees the outputs again,
    and a slow fault cannot pull it along. It cannot follow a plant that integrates or rings long.

    In a closed loop the input answers the output within the same row, which looks like a plant
    that jumps and then swings back. Such an input gets a delay of 1.

    The fit tells how good it is, and warns of an output that it cannot predict, an input that
    never moved, and too few rows. A missing output gives a missing error.
    """

    quality = Output("n", doc="100 (1 - scale): the fit in percent on rows that were not fitted.")
    delay = Output("outputs", "inputs", doc="No longer than the true dead time.")
    settling = Output(doc="The samples until every step response is within 2% of its output.")

    def labels(self) -> Mapping[str, Labels]:
        return {"delay": self.names()[: len(self.phi)]}

    def watch(self) -> None:
        self.advance()
        for i in range(len(self.y)):
            self.predicted[i] = self.constant[i]
            for j in range(len(self.phi)):
                self.predicted[i] += self.effect(i, j)
            self.error[i] = (self.y[i] - self.predicted[i]) / self.scale[i]

    def fit(self) -> Notices:
        pasts, rows = input_pasts(self.healthy_u), len(self.healthy_u)
        self.settling = 0.0
        for i, target in enumerate(self.targets().T):
            equation, delays = self.equation(target, pasts)
            errors = known_past(target, delays) - equation.predicted
            self.adopt(i, equation, pasts, delays)
            self.delay[i], self.scale[i] = delays, deviation(errors)
            self.held_out[:, i] = errors / self.scale[i]
            for weights, delay in zip(equation.weights, delays, strict=True):
                step = impulse_response(weights, delay, rows).cumsum()
                unsettled = np.flatnonzero(np.abs(step - step[-1]) > SETTLED)
                self.settling = max(self.settling, unsettled.max(initial=0) + 1.0)
        self.quality = np.nan_to_num(100 * (1 - self.scale)).clip(0)
        return self.notices()

    def equation(self, target: Array, pasts: Sequence[Array]) -> tuple[Equation, list[int]]:
        def attempt(readings: Array, delays: Sequence[int]) -> Equation:
            return fit_equation(readings, list(map(delayed, pasts, delays)), {}, None)

        delays = find_delays(target, pasts, self.waiting.shape[1] - 1)
        target = known_past(target, delays)
        equation = attempt(target, delays)
        errors = target - equation.predicted
        may_wait = self.waiting.shape[1] > 1
        causal = [
            delay or int(may_wait and _swings_back(weights, past[:, 0], errors))
            for weights, past, delay in zip(equation.weights, pasts, delays, strict=True)
        ]
        is_spike = np.abs(errors) > OUTLIER * deviation(errors)
        if causal != delays or is_spike.any():
            equation = attempt(np.where(is_spike, np.nan, target), causal)
        return equation, causal

    def notices(self) -> Notices:
        rows, inputs = self.healthy_u.shape
        names = self.names()
        fits = [
            f"{name} {fit:.0f}%" for name, fit in zip(names[inputs:], self.quality, strict=True)
        ]
        yield (
            f"trained on {rows:,} rows. Fit from the inputs alone, on rows left out: "
            f"{first_few(fits, MOST_NAMED)}."
        )
        is_still = np.nansum(np.hstack([self.healthy_u, self.healthy_y]) ** 2, axis=0) == 0
        is_unread = np.isnan(self.scale)
        wanted = max(ENOUGH_ROWS, ROWS_A_CHANNEL * len(names))
        for channels, flags, problem in (
            (
                names[:inputs],
                is_still[:inputs],
                "never moved in training, so its effect is unknown, and nothing can be told "
                "while it is elsewhere. Train on rows in which it moves",
            ),
            (names[inputs:], is_unread, "has too few readings in training, and is not watched"),
            (
                names[inputs:],
                is_still[inputs:] & ~is_unread,
                "never moved in training, so any move will count as a fault",
            ),
            (
                names[inputs:],
                (self.quality < POOR_FIT) & ~is_still[inputs:] & ~is_unread,
                "cannot be predicted from the inputs, so a small or slow fault in it will be "
                "missed. Add what drives it as an input, if that is measured",
            ),
        ):
            if flagged := [name for name, flag in zip(channels, flags, strict=True) if flag]:
                each = "each of " * (len(flagged) > 1)
                yield FaultgraphWarning(f"{each}{first_few(flagged, MOST_NAMED)} {problem}.")
        if rows < wanted:
            yield FaultgraphWarning(
                f"{rows} training rows are too few for {len(names)} channels, so only a large "
                f"fault will be found. Give at least {wanted}."
            )


def _swings_back(weights: Array, values: Array, errors: Array) -> bool:
    """Whether a step response surely ends at less than half of the jump that it starts with."""
    response = impulse_response(weights, 0, SWING)
    drift, drive = (faded(x, SWING / 2).std() for x in (held(errors), values))
    # Slow errors under a quick input leave the end of the response in doubt.
    doubt = 3 * drift / max(drive, 1e-9) * np.sqrt(SWING / len(errors))
    return bool(np.sign(response[0]) * (response.sum() - 0.5 * response[0]) < -doubt)
