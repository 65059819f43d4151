from collections.abc import Iterator, Mapping

import numpy as np

from faultgraph.blocks._flushing import flush_rows, flushed, is_flush_due
from faultgraph.blocks._linear import inner
from faultgraph.blocks._trained import Trained, delayed, faded, held
from faultgraph.core.block import Array, Input, Output, Scratch, State, any_missing, holds, missing

SPANS = (1.0, 4.0, 16.0, 64.0)
USUAL_SHARE = 0.9
FLOOR = 1e-3
"""Added to each variance, so that inputs which moved in step may part a little."""
SLACK = 0.2
"""The healthy range is wider by this at each end, in deviations."""
FADING = 8.0
LAW_LAGS = 3
"""Enough for a PID controller."""
BLIND, HALF_BLIND = 1e3, 3.0


class Novelty(Trained):
    """Say how much less a model should be trusted, where its inputs are unlike the healthy ones.

    d² is the Mahalanobis distance of the inputs and their fading means over 4, 16 and 64 rows,
    and `usual` the level that a tenth of the healthy rows exceed. r is how far an input's mean
    over 4 rows lies out, where 1 is the end of its healthy range. Beyond that a plant's bend shows,
    which grows as r². Divide a model's errors by

        doubt = √(1 + weight × max(d² / usual - 1, 0) + (bend × r × max(r - 1, 0))²)

    A controller that held one set point through training is a special case: a fault moves its
    output far, and that is no news. For such an input only what the control law does not explain
    must be new as well, as it is when the set point moves.

    After a `gap`, nothing is known of the plant's past: the doubt is 1000 for `settling` rows.
    So it is after more missing inputs in a row than `usual_hole`, for three times as many.
    """

    example = {
        "u": "u",
        "y": "y",
        "healthy_u": "eye(12)[0:1].T",
        "healthy_y": "eye(12)[1:2].T",
        "ready": "sample >= 20",
    }

    u = Input("*", doc="The inputs, standardised by `training_rows`.")
    y = Input("*", doc="The outputs, likewise.")
    healthy_u = Input("rows", "inputs", for_fit=True, doc="The training rows of the inputs.")
    healthy_y = Input("rows", "outputs", for_fit=True, doc="Those of the outputs.")
    blind = Input("rows", default=0, for_fit=True, doc="Rows that the models have left out.")
    weight = Input(default=0.3, at_least=0, doc="0 trusts the model with any mixture.")
    bend = Input(default=2.0, at_least=0, doc="0 suits a plant that is linear far and wide.")
    delay = Input(default=0, at_least=0, doc="The plant's dead time, for which a peak is held.")
    gap = Input(default=0, doc="True on the first row after a hole in the record.")
    usual_hole = Input(default=0, at_least=0, doc="So many rows in a row may lack an input.")
    settling = Input(default=100, at_least=0, doc="How long the plant remembers.")

    doubt = Output(initial=1.0, doc="1 or more.")
    known = Output(initial=1.0, may_be_missing=True, doc="1, or missing while the past is unknown.")

    means = State(2, "features", doc="Of the inputs, and of what no control law explains.")
    whitening = State("both", "features")
    lows = State(2, "inputs")
    highs = State(2, "inputs")
    has_law = State("inputs")
    laws = State("inputs", "terms")
    terms = State("terms", doc="1, and the last rows of the inputs and outputs.")
    fading = State()
    peak = State(doc="Of this stretch of `delay` rows.")
    last_peak = State(doc="Of the stretch before.")
    peak_age = State()
    unseen = State(doc="How many rows in a row have lacked an input.")
    unsettled = State()
    watched = State()
    doubted = State()
    signals = Scratch("inputs")

    def sizes(self) -> Mapping[str, int]:
        inputs, outputs = len(self.u), len(self.y)
        features, terms = inputs * len(SPANS), 1 + LAW_LAGS * (inputs + outputs)
        sizes = {"features": features, "both": 2 * features, "terms": terms}
        return {"inputs": inputs, "outputs": outputs, **sizes}

    def rest(self) -> None:
        self.doubt = self.known = 1.0

    def watch(self) -> None:
        inputs, terms = len(self.u), self.terms
        width = inputs + len(self.y)
        for k in range(len(terms) - 1, width, -1):
            terms[k] = terms[k - width]
        for k in range(width):
            value = self.u[k] if k < inputs else self.y[k - inputs]
            terms[1 + k] = terms[1 + k] if missing(value) else value
        self.signals[:] = terms[1 : 1 + inputs]
        excess = self.excess(0)
        if inner(self.has_law, self.has_law):
            for j in range(inputs):
                if self.has_law[j]:
                    self.signals[j] = 0.0 if any_missing(self.y) else inner(self.laws[j], terms)
            excess = min(excess, self.excess(1))
        self.fading += (excess - self.fading) / FADING
        excess = max(excess, self.fading)
        self.peak = max(self.peak, excess)
        is_lost = self.is_lost()
        self.known = np.nan if is_lost else 1.0
        self.doubt = BLIND if is_lost else np.sqrt(1 + max(self.peak, self.last_peak))
        self.peak_age += 1.0
        if self.peak_age >= self.delay:
            self.last_peak, self.peak, self.peak_age = self.peak, 0.0, 0.0
        self.watched += 1.0
        self.doubted += self.doubt > HALF_BLIND
        if is_flush_due(self.sample):
            self.fading = flushed(self.fading)
            flush_rows(self.means)

    def excess(self, which: int) -> float:
        """doubt² - 1, by the inputs themselves or by what no control law explains."""
        means, total, reach = self.means[which], 0.0, 1.0
        for k in range(len(SPANS)):
            for j in range(len(self.signals)):
                at = k * len(self.signals) + j
                means[at] += (self.signals[j] - means[at]) / SPANS[k]
        for row in range(len(means)):
            total += inner(self.whitening[which * len(means) + row], means) ** 2
        for j in range(len(self.signals)):
            low, high = self.lows[which, j], self.highs[which, j]
            reach = max(reach, abs(2 * means[len(self.signals) + j] - low - high) / (high - low))
        return float(self.weight * max(total - 1, 0.0) + (self.bend * reach * (reach - 1)) ** 2)

    def is_lost(self) -> bool:
        self.unseen = self.unseen + 1.0 if any_missing(self.u) else 0.0
        self.unsettled = max(self.unsettled - 1.0, 0.0)
        if holds(self.gap):
            self.unsettled = self.settling
        elif self.unseen > self.usual_hole:
            self.unsettled = max(self.unsettled, min(3 * self.unseen + 1, self.settling))
        return bool(self.unsettled > 0.0)

    def fit(self) -> None:
        both = np.hstack([self.healthy_u, self.healthy_y])
        inputs = held(self.healthy_u)
        terms = np.hstack([np.ones((len(both), 1)), *(delayed(both, k) for k in range(LAW_LAGS))])
        self.terms, unexplained = held(terms)[-1], inputs.copy()
        for j in range(len(self.u)):
            law = _control_law(terms, j, len(self.u))
            self.has_law[j] = law is not None
            if law is not None:
                self.laws[j], unexplained[:, j] = law, np.nan_to_num(terms @ law)
        for which, signals in enumerate((inputs, unexplained)):
            means = np.hstack([faded(signals, span, signals[0]) for span in SPANS])
            count = means.shape[1]
            lower = np.linalg.cholesky(means.T @ means / len(means) + FLOOR * np.eye(count))
            whitening = np.linalg.inv(lower)
            distances = np.square(means @ whitening.T).sum(axis=1)
            usual = np.quantile(np.maximum(distances, faded(distances, FADING)), USUAL_SHARE)
            self.whitening[which * count : (which + 1) * count] = whitening / np.sqrt(max(usual, 1))
            self.means[which] = means[-1]
            recent = means[:, len(self.u) : 2 * len(self.u)]
            self.lows[which] = recent.min(axis=0) - SLACK
            self.highs[which] = recent.max(axis=0) + SLACK
        self.fading = self.peak = self.last_peak = 0.0
        self.unsettled = self.settling * self.blind[-1]

    def remarks(self) -> Iterator[str]:
        if self.doubted > 0.1 * self.watched:
            yield (
                f"in {self.doubted / self.watched:.0%} of the rows watched, the inputs were "
                "missing or far from those of training, so only a very large fault would have been "
                "found. Train on rows that cover them."
            )


def _control_law(terms: Array, j: int, inputs: int) -> Array | None:
    """Weights that cancel input j, if the outputs alone drive it, through an integrator."""
    channel = (np.arange(terms.shape[1]) - 1) % ((terms.shape[1] - 1) // LAW_LAGS)
    is_usable = np.isfinite(terms).mean(axis=0) > 0.5
    is_own, is_output = channel == j, (channel >= inputs) & is_usable
    is_own[[0, 1 + j]], is_output[0] = False, False
    rows = np.nan_to_num(terms[np.isfinite(terms[:, is_usable]).all(axis=1)])
    if len(rows) < 5 * terms.shape[1]:
        return None

    def cancelling(used: Array) -> Array:
        law, used = np.zeros(len(used)), used | (np.arange(len(used)) == 0)
        law[used], law[1 + j] = -np.linalg.lstsq(rows[:, used], rows[:, 1 + j])[0], 1.0
        return law

    alone, law = cancelling(is_own), cancelling(is_own | is_output)
    integrates = abs(law[is_own].sum() + 1) < 0.1
    return law if integrates and (rows @ law).var() < 0.1 * (rows @ alone).var() else None
