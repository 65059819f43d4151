"""Keeps the last rows of a plant, and weighs each channel as the cause of their errors."""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.detectors._signatures import (
    add_up,
    as_anything,
    as_noise,
    explain,
    extend,
    gather,
)
from faultgraph.blocks.estimators.one_step_fit import SPIKE
from faultgraph.core.block import Array, Block, Input, Scratch, State, missing

SENSOR, ACTUATOR, PROCESS = 1, 2, 3
STEP, RAMP, LOAD, GAIN, DELAY, LAG = range(6)
NONE = -1e300
NO_OFFSET = 1e-4
FAULTS = np.array(
    [
        # The side, the form and its time in rows. Then the deviations of the priors on its size
        # and on an offset beside it, the log odds against it, and those against a positive size.
        (SENSOR, STEP, 0, 1.0, NO_OFFSET, 0, 0),
        (SENSOR, RAMP, 100, 1.0, NO_OFFSET, 0, 0),
        (SENSOR, LOAD, 5, 1.0, NO_OFFSET, 2, 0),  # one output moves gradually: the process
        (SENSOR, LOAD, 15, 1.0, NO_OFFSET, 2, 0),
        (SENSOR, GAIN, 0, 0.4, NO_OFFSET, 0, 0),
        (ACTUATOR, STEP, 0, 1.0, NO_OFFSET, 4, 0),
        (ACTUATOR, GAIN, 0, 0.4, NO_OFFSET, 0, 3),  # it weakens more often than it strengthens
        (ACTUATOR, GAIN, 0, 0.4, 0.5, 2, 3),  # about another level than its mean
        (ACTUATOR, DELAY, 1, 1.0, NO_OFFSET, 1, 6),
        (ACTUATOR, DELAY, 3, 1.0, NO_OFFSET, 1, 6),
        (ACTUATOR, DELAY, 6, 1.0, NO_OFFSET, 1, 6),
        (PROCESS, LAG, 3, 0.5, NO_OFFSET, 0, 0),
        (PROCESS, LAG, 10, 0.5, NO_OFFSET, 0, 0),
        (PROCESS, LAG, 30, 0.5, NO_OFFSET, 0, 0),
    ]
)
FOR_NOISE = 1.0
"""The log odds for a noisy sensor, which has no signature to win evidence with."""


class Suspects(Block, register=False):
    error = Input("*", doc="From `one_step_fit`, as are the next three.")
    trusted = Input("channels")
    set_aside = Input("*")
    response = Input("paths", "window")
    doubt = Input(default=1.0, above=0, doc="From `novelty`. A row counts by its inverse square.")

    errors = State("outputs", "window", initial=np.nan, doc="The last rows, in a ring.")
    asides = State("outputs", "window")
    readings = State("channels", "window")
    doubts = State("window", initial=1.0)
    newest = State(integer=True)
    stored = State(integer=True)

    z = Scratch("outputs", "window")
    weights = Scratch("outputs", "window")
    change = Scratch("channels", "window")
    shape = Scratch("outputs", "window")
    step_shape = Scratch("outputs", "window")
    sums = Scratch("outputs", 8)
    best = Scratch("causes")
    total = Scratch("causes")
    ages = Scratch("causes")

    def sizes(self) -> Mapping[str, int]:
        outputs, channels = len(self.error), len(self.trusted)
        return {"outputs": outputs, "paths": channels * outputs, "causes": channels + 1}

    def store(self) -> None:
        window, inputs = len(self.doubts), len(self.trusted) - len(self.error)
        self.newest = at = self.newest + 1 if self.newest + 1 < window else 0
        self.stored, self.doubts[at] = min(self.stored + 1, window), self.doubt
        for c in range(len(self.trusted)):
            self.readings[c, at] = 0.0 if missing(self.trusted[c]) else self.trusted[c]
        for i in range(len(self.error)):
            aside = 0.0 if missing(self.set_aside[i]) else self.set_aside[i]
            self.errors[i, at], self.asides[i, at] = self.error[i], aside
            self.readings[inputs + i, at] += aside

    def ago(self, age: int) -> int:
        """The place in the ring of the row of that age, or else of the oldest."""
        return (self.newest - min(age, self.stored - 1) + len(self.doubts)) % len(self.doubts)

    def repeats(self, channel: int) -> int:
        """The age of the oldest reading that only repeats the one before, up to the newest."""
        readings, age = self.readings[channel], 1
        while age < self.stored and abs(readings[self.ago(age)] - readings[self.newest]) < 1e-12:
            age += 1
        return max(age - 2, 0)

    def side(self, cause: int) -> int:
        inputs = len(self.trusted) - len(self.error)
        return ACTUATOR if cause < inputs else SENSOR if cause < len(self.trusted) else PROCESS

    def weigh(self, rows: int) -> None:
        """Fill `total` and `ages` for each channel, and last for the process."""
        self.unroll(rows)
        self.total[:] = NONE
        self.best[:] = NONE
        for cause in range(len(self.total)):
            for fault in range(len(FAULTS)):
                if FAULTS[fault, 0] == self.side(cause):
                    self.sweep(cause, FAULTS[fault], rows)
            if self.side(cause) == SENSOR:
                self.sweep_noise(cause, rows)
        self.sweep_process(rows)

    def distort(self, c: int, form: float, time: float, rows: int) -> None:
        """What a fault of unit size would have added to the readings of channel c."""
        readings = self.readings[c]
        mean = readings[self.ago(self.stored)]
        for age in range(self.stored - 1 if form == LAG else rows - 1, -1, -1):
            change = 1.0 if form == STEP else readings[self.ago(age)]
            if form == DELAY:
                change -= readings[self.ago(age + int(time))]
            elif form == LAG:
                mean += (change - mean) / time
                change -= mean
            if age < rows:
                self.change[c, rows - 1 - age] = change

    def unroll(self, rows: int) -> None:
        """The errors as they would be had no reading of a lasting jump been set aside."""
        inputs, z = len(self.trusted) - len(self.error), self.z
        for i in range(len(z)):
            for t in range(rows):
                at = self.ago(rows - 1 - t)
                is_known = not missing(self.errors[i, at])
                z[i, t] = self.errors[i, at] if is_known else 0.0
                self.weights[i, t] = 1 / self.doubts[at] ** 2 if is_known else 0.0
        for i in range(len(z)):
            has_lasted = True
            for t in range(rows - 1, -1, -1):
                at = self.ago(rows - 1 - t)
                aside, own = self.asides[i, at], z[i, t]
                if aside and has_lasted:
                    extend(z, self.response, (inputs + i) * len(z), t, rows, aside)
                    z[i, t] = own
                elif aside:
                    z[i, t] = min(max(own, -SPIKE), SPIKE)
                elif self.weights[i, t]:
                    has_lasted = abs(self.errors[i, at]) > SPIKE
        for i in range(len(z)):
            for t in range(rows):
                z[i, t] *= self.weights[i, t]

    def sweep(self, cause: int, case: Array, rows: int) -> None:
        """Weigh one row of FAULTS at every onset, from the latest back."""
        form, time, spread, offset = case[1], case[2], case[3], case[4]
        outputs, side, shape, step = len(self.error), self.side(cause), self.shape, self.step_shape
        inputs = len(self.trusted) - outputs
        first, last = (0, inputs) if side == PROCESS else (cause, cause + 1)
        scaled = cause - inputs if side == SENSOR and form == GAIN else -1
        is_gradual, blamed = RAMP <= form <= LOAD, len(self.trusted) if form == LOAD else cause
        for c in range(first, last):
            self.distort(c, form, time, rows)
        shape[:] = 0.0
        step[:] = 0.0
        for onset in range(rows - 1, -1, -1):
            if is_gradual or offset > NO_OFFSET:
                extend(step, self.response, first * outputs, onset, rows, 1.0)
            if is_gradual:  # a small step at each of its rows
                for i in range(outputs):
                    for t in range(onset, rows):
                        shape[i, t] += (step[i, t] - shape[i, t] * (form == LOAD)) / time
            else:
                for c in range(first, last):
                    extend(shape, self.response, c * outputs, onset, rows, self.change[c, onset])
            add_up(self.sums, self.z, self.weights, shape, step, onset, rows)
            evidence, size = explain(self.sums, spread, offset, scaled)
            self.credit(blamed, evidence - case[5] - case[6] * (size > 0), rows - 1 - onset)

    def sweep_noise(self, cause: int, rows: int) -> None:
        outputs, sums = len(self.error), self.sums
        sums[:] = 0.0
        for i in range(outputs):
            response = self.response[cause * outputs + i]
            for lag in range(len(response) - 1):
                sums[i, 3] += response[lag] ** 2
                sums[i, 4] += response[lag] * response[lag + 1]
        for onset in range(rows - 1, -1, -1):
            gather(sums, self.z, self.weights, onset, rows)
            evidence = as_noise(sums, cause - len(self.trusted) + outputs)
            self.credit(cause, evidence + FOR_NOISE, rows - 1 - onset)

    def sweep_process(self, rows: int) -> None:
        """Weigh errors that are larger or smoother, with no signature."""
        process, sums = len(self.trusted), self.sums
        sums[:] = 0.0
        for onset in range(rows - 1, -1, -1):
            gather(sums, self.z, self.weights, onset, rows)
            self.credit(process, as_anything(sums), rows - 1 - onset)

    def credit(self, cause: int, evidence: float, age: int) -> None:
        self.total[cause] = np.logaddexp(self.total[cause], evidence)
        if evidence > self.best[cause]:
            self.best[cause], self.ages[cause] = evidence, age
