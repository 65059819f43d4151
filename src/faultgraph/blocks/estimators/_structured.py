"""What banks of residual generators share: a linear plant, its faults, and who is blind to which.

    x(t+1) = A x + B u + E f + w        y = C x + D u + F f + v

A fault or disturbance f is an unknown signal, and its *direction* is the column [F; E].
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from faultgraph.blocks._covariance import checked_covariance
from faultgraph.core.block import Array, Block, Input, Labels, Output, Setting, SettingError

NEGLIGIBLE = 1e-9
"""In a matrix whose rows and columns have been scaled to 1, less than this is rounding."""


class LinearPlant(NamedTuple):
    a: Array
    c: Array
    inputs: Array
    """The direction of each input: [D; B]."""
    disturbances: Array

    def markov(self, directions: Array, samples: int) -> Array:
        """What unknown signals over some samples add to the outputs over those samples."""
        m, responses = len(self.c), [directions[: len(self.c)]]
        responses += list(self.free(samples).reshape(samples, m, -1)[:-1] @ directions[m:])
        return np.asarray(
            sum(np.kron(np.eye(samples, k=-k), each) for k, each in enumerate(responses))
        )

    def free(self, samples: int) -> Array:
        """What the first state adds to the outputs over some samples."""
        return np.vstack([self.c @ np.linalg.matrix_power(self.a, k) for k in range(samples)])

    def rank(self, directions: Array) -> int:
        """How many independent ways the outputs can be moved: the rank of a transfer function."""
        m, (centred, radius) = len(self.c), self.centred()
        point = 0.83 + 1.17j  # anywhere off the poles and zeros will do
        states = np.linalg.solve(point * np.eye(len(centred)) - centred, directions[m:] / radius)
        response = self.c @ states + directions[:m]
        response[abs(response) < NEGLIGIBLE * (abs(self.c) @ abs(states))] = 0.0
        scaled = _unit_columns(_unit_columns(response).T)
        return int(np.linalg.matrix_rank(scaled, NEGLIGIBLE)) if scaled.size else 0

    def hidden(self, sensors: Array) -> Array:
        """A basis of the motions that some rows of C never show."""
        from scipy.linalg import null_space, orth

        centred, seen = self.centred()[0], _unit_columns(sensors.T)
        for _ in centred:
            seen = orth(np.hstack([seen, centred.T @ seen]), NEGLIGIBLE)
        return np.asarray(null_space(seen.T)) if seen.size else np.eye(len(centred))

    def centred(self) -> tuple[Array, float]:
        """A, shifted and scaled so that a rank can be told even if the plant is sampled fast."""
        shifted = self.a - np.trace(self.a) / len(self.a) * np.eye(len(self.a))
        radius = float(np.linalg.norm(shifted, 2)) or 1.0
        return shifted / radius, radius


class StructuredBank(Block, register=False):
    y = Input("m", doc="The measurements.")
    u = Input("*", optional=True, doc="The known inputs.")
    a = Setting("n", "n", doc="The state matrix.")
    b = Setting("*", optional=True, doc="One row a state. For one input, a vector.")
    c = Setting("*", optional=True, doc="One row a measurement. By default I.")
    d = Setting("*", optional=True, doc="One row a measurement.")
    sampling_time = Setting(optional=True, above=0, doc="Give it for a continuous model.")
    faults = Setting(
        choices=("sensors", "actuators", "any"),
        default="sensors",
        doc="What to tell apart: the elements of y, or of u. With any, one residual sees all.",
    )
    scheme = Setting(
        choices=("generalised", "dedicated"),
        default="generalised",
        doc="Residual i is blind to fault i, or to all but fault i.",
    )
    disturbances = Setting(
        "*", optional=True, doc="Like `b`, for unknown inputs that no residual may respond to."
    )
    process_noise = Setting("*", default=0.0, doc="Per sample: a scalar, a diagonal or a matrix.")
    measurement_noise = Setting("*", default=1.0, doc="The covariance of y's, in the same forms.")

    statistic = Output(
        "count",
        may_be_missing=True,
        doc="The mean square of each whitened residual, which is near 1 unless it feels a fault.",
    )

    example = {
        "y": "[y, u]",
        "u": "u",
        "a": [[0.9, 0.1], [0.2, 0.7]],
        "b": [1, 0],
        "process_noise": 0.01,
    }

    def sizes(self) -> Mapping[str, int]:
        return {"count": len(self.names())}

    def labels(self) -> Mapping[str, Labels]:
        return {"statistic": self.names()}

    def names(self) -> Labels:
        if self.faults == "any":
            return ("any",)
        key = "y" if self.faults == "sensors" else "u"
        return self.labels_of(key) or tuple(f"{key}[{i}]" for i in range(len(getattr(self, key))))

    def blindness(self) -> Array:
        """For each residual, 1 for each fault that it must not respond to."""
        own = np.eye(len(self.names())) * (self.faults != "any")
        return 1.0 - own if self.scheme == "dedicated" and self.faults != "any" else own

    def directions(self, plant: LinearPlant) -> Array:
        """A column for each fault."""
        if self.faults == "actuators":
            return plant.inputs
        return np.eye(len(plant.inputs), len(self.names()))

    def unknowns(self, plant: LinearPlant, residual: int) -> Array:
        """The directions that a residual is blind to."""
        is_blind = self.blindness()[residual] > 0
        return np.hstack([self.directions(plant)[:, is_blind], plant.disturbances])

    def noises(self) -> tuple[Array, Array]:
        measurement = checked_covariance(self, "measurement_noise", len(self.y))
        if np.linalg.eigvalsh(measurement)[0] <= 0.0:
            raise SettingError("measurement_noise", "must be positive, as it scales the residuals.")
        return checked_covariance(self, "process_noise", len(self.a)), measurement

    def plant(self) -> LinearPlant:
        """The discrete plant, once it is known to be observable and its faults to differ."""
        from scipy.linalg import expm

        n, m, inputs = len(self.a), len(self.y), len(self.u)
        if self.is_given("b") != self.is_given("u"):
            raise SettingError("b" if inputs else "u", "`u` and `b` go together. Give both.")
        if not self.names():
            raise SettingError("faults", "there are no actuators without `u` and `b`.")
        a, c = self.a, np.eye(n) if m == n and not self.is_given("c") else self.matrix("c", m, n)
        unknown = self.matrix("disturbances", n, len(self.disturbances) // n)
        driving = np.hstack([self.matrix("b", n, inputs), unknown])
        if self.is_given("sampling_time"):
            size = n + driving.shape[1]
            whole = np.zeros((size, size))
            whole[:n] = np.hstack([a, driving])
            a, driving = np.hsplit(expm(whole * self.sampling_time)[:n], [n])
        direct = np.zeros((m, driving.shape[1]))
        direct[:, :inputs] = self.matrix("d", m, inputs) if self.is_given("d") else 0.0
        plant = LinearPlant(a, c, *np.hsplit(np.vstack([direct, driving]), [inputs]))
        self.check_observable(plant)
        self.check_isolable(plant)
        return plant

    def matrix(self, key: str, rows: int, columns: int) -> Array:
        values: Array = getattr(self, key)
        shape = self.shape_of(key)
        if values.size != rows * columns or (len(shape) == 2 and shape[0] != rows):
            found = "left out" if shape == (0,) else " x ".join(map(str, shape)) or "a scalar"
            raise SettingError(
                key, f"expected {rows} x {columns}, to match `a`, `y` and `u`, but it is {found}."
            )
        return values.reshape(rows, columns)

    def check_observable(self, plant: LinearPlant) -> None:
        hidden = plant.hidden(plant.c)
        if hidden.size:
            states = np.flatnonzero(np.linalg.norm(hidden, axis=1) > np.sqrt(NEGLIGIBLE))
            raise SettingError(
                "c",
                f"the plant cannot be observed: a motion of {', '.join(f'x[{i}]' for i in states)} "
                "never shows in y. Measure more, or leave that motion out of the model.",
            )

    def check_isolable(self, plant: LinearPlant) -> None:
        names, faults = self.names(), self.directions(plant)

        def shows(fault: int, unknowns: Array) -> bool:
            return plant.rank(np.c_[unknowns, faults[:, fault]]) > plant.rank(unknowns)

        if plant.rank(plant.disturbances) == len(self.y):
            raise SettingError("disturbances", "they can explain any y, so no residual is left.")
        if self.faults == "any":
            return
        if len(names) == 1 and self.scheme == "generalised":
            raise SettingError("faults", f"there is only {names[0]}. Set `faults: any`.")
        for i, name in enumerate(names):
            if not shows(i, plant.disturbances):
                but = " but as a disturbance" * bool(plant.disturbances.size)
                raise SettingError("faults", f"a fault of {name} never shows in y{but}.")
            for j in range(i):
                if not shows(i, np.c_[plant.disturbances, faults[:, j]]):
                    raise SettingError(
                        "faults",
                        f"faults of {names[j]} and {name} cannot be told apart, since either can "
                        "move y as the other does. Measure more, or set `faults: any`.",
                    )
        for i, name in enumerate(names):
            if self.scheme == "dedicated" and not shows(i, self.unknowns(plant, i)):
                raise SettingError(
                    "scheme",
                    f"a fault of {name} cannot be told apart from all the others at once. "
                    "`scheme: generalised` names one fault at a time, with fewer sensors.",
                )


def _unit_columns(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=0)
    return np.asarray(matrix / np.where(lengths > 0.0, lengths, 1.0))
