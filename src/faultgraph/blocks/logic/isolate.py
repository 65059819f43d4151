from collections.abc import Mapping
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np

from faultgraph.core.block import (
    Array,
    Block,
    Composite,
    Constant,
    Input,
    Output,
    SettingError,
    State,
    holds,
    missing,
)

UNKNOWN = "unknown"


class Isolate(Block):
    """Names a fault from the pattern of the residuals that respond to it.

    An episode begins when any element of `x` is true. For `wait` more samples the block notes
    which elements have been true, since a slow residual would else be taken for a quiet one. Then
    `alarm` turns true, and `kind` is the row of `signatures` that fits, or `unknown`. The episode
    ends once all of `x` has been false for longer than `wait`.

    In a row, 1 is a residual that responds, 0 one that does not, and `any` one that may. If some
    row has -1, signs count: 1 needs a positive element of x, and -1 a negative one. Rows that
    could both fit one pattern are refused on load. If more residuals respond later, as to a second
    fault, it waits again, and `revised` marks the sample at which `kind` changes.

    An element that has been missing all through the episode fits anything, but a name is given
    only if just one row fits.

    Source: Gertler (1998), structured residuals.
    """

    table: ClassVar[Array]

    x = Input("n", doc="Which residuals respond, such as the alarms of detectors.")
    signatures = Composite(doc="A row for each fault, as in {leak: [1, 1, 0], clog: [0, 1, any]}.")
    wait = Input(default=0, at_least=0, doc="How many samples the slowest residual may lag.")
    onsets = Input("n", optional=True, doc="The detectors' own onsets.")

    alarm = Output(event=True, level=True, doc="1 from the decision to the end of the episode.")
    kind = Output(doc="The fault's name, for an alarm's `kind`.")
    onset = Output(doc="The first sample of the episode, or the earliest of its `onsets`.")
    pattern = Output("n", doc="Which residuals have responded in this episode.")
    revised = Output(event=True, doc="1 when `kind` changes during an episode.")

    rows = Constant("faults", "n")
    is_signed = Constant()
    is_known = State("n")
    is_open = State()
    is_decided = State()
    is_waiting = State()
    waited = State()
    quiet = State()

    example = {"x": "x > 2", "wait": 5, "signatures": {"first": [1, 0, 0], "both": [1, 1, "any"]}}

    @classmethod
    def composed(cls, values: Mapping[str, Any]) -> type[Self]:
        rows = _checked(values["signatures"])
        kind = Output(names=(UNKNOWN, *rows), doc=cls.fields["kind"].doc)
        return cls.variant(kind=kind, table=np.array(list(rows.values())))

    def sizes(self) -> Mapping[str, int]:
        return {"faults": len(self.table)}

    def setup(self) -> None:
        if len(self.x) != self.table.shape[1]:
            found = f"a row has {self.table.shape[1]} entries, but x has {len(self.x)} elements"
            raise SettingError("signatures", f"{found}. Give an entry for each residual.")
        self.rows, self.is_signed = self.table, bool((self.table < 0).any())

    def step(self) -> None:
        self.revised = is_active = False
        for i in range(len(self.x)):
            is_active |= holds(self.x[i])
        if is_active and not self.is_open:
            self.is_open, self.onset = True, self.sample
            self.pattern[:] = 0.0
            self.is_known[:] = 0.0
        if self.is_open:
            self.note_responses()
            self.quiet = 0.0 if is_active else self.quiet + self.is_any_present()
            if self.is_waiting and self.waited >= self.wait:
                kind = self.match()
                self.revised = self.is_decided and kind != self.kind
                self.kind, self.is_decided, self.is_waiting = kind, True, False
            elif self.quiet > self.wait:
                self.is_open = self.is_decided = False
            self.waited += 1.0
        self.alarm = self.is_decided

    def note_responses(self) -> None:
        for i in range(len(self.x)):
            self.is_known[i] = self.is_known[i] or not missing(self.x[i])
            if holds(self.x[i]) and self.pattern[i] == 0.0:
                self.pattern[i] = -1.0 if self.is_signed and self.x[i] < 0.0 else 1.0
                if not self.is_waiting:
                    self.is_waiting, self.waited = True, 0.0
                if len(self.onsets) and not self.is_decided and self.onsets[i] < self.onset:
                    self.onset = self.onsets[i]

    def is_any_present(self) -> bool:
        found = False
        for i in range(len(self.x)):
            found |= not missing(self.x[i])
        return found

    def match(self) -> int:
        """The code of the one row that fits, or else 0."""
        code, fitting = 0, 0
        for row in range(len(self.rows)):
            fits = True
            for i in range(len(self.x)):
                if self.is_known[i] and not missing(self.rows[row, i]):
                    fits &= self.rows[row, i] == self.pattern[i]
            if fits:
                code, fitting = row + 1, fitting + 1
        return code if fitting == 1 else 0


def _checked(signatures: Any) -> dict[str, Array]:
    """The rows by name, with NaN for `any`."""

    def refusal(message: str) -> SettingError:
        return SettingError("signatures", message)

    if not isinstance(signatures, Mapping) or not signatures:
        raise refusal("expected a row for each fault, as in {leak: [1, 1, 0], clog: [0, 1, 1]}.")
    rows = {}
    for name, row in signatures.items():
        if name == UNKNOWN:
            raise refusal(f"'{UNKNOWN}' is the kind when no row fits. Choose another name.")
        if not isinstance(row, list) or any(entry not in (1, 0, -1, "any") for entry in row):
            raise refusal(f"the row of '{name}' must be a list of 1, 0, -1 or any.")
        if not any(row):
            raise refusal(f"no residual responds to '{name}', so it can never be found.")
        rows[name] = np.array([np.nan if entry == "any" else entry for entry in row], np.float64)
    for (first, one), (second, other) in combinations(rows.items(), 2):
        if len(one) != len(other):
            raise refusal(f"'{first}' has {len(one)} entries, but '{second}' has {len(other)}.")
        if not (abs(one - other) > 0).any():
            raise refusal(
                f"'{first}' and '{second}' cannot be told apart, since one pattern fits both. "
                "Add a residual, or give them one row and one name."
            )
    return rows
