"""A record and a model as one regression, y(t) = phi(t)' theta(t) + e(t)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import DataError, check_name
from faultgraph.data.binding import bind
from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Floats, Recording

# Relative to columns of unit size, anything smaller is rounding.
ROUNDING = 1e-11

MODEL_INPUTS: dict[str, dict[str, str]] = {
    "mean": {},
    "trend": {},
    "ar": {},
    "arx": {"u": "any"},
    "regression": {"x": "vector"},
}


@dataclass
class Scaling:
    """How columns were brought to unit size: scaled = (given - centre) / size."""

    centre: Floats
    size: Floats


@dataclass
class Design:
    """The complete rows of a record, with every column scaled so that solvers are free of units."""

    model: str
    recording: Recording
    samples: NDArray[np.intp]
    """The sample number of each row."""
    phi: Floats
    """(rows, parameters)."""
    y: Floats
    """(rows, channels)."""
    phi_scaling: Scaling
    y_scaling: Scaling
    labels: list[str]
    intercept: int | None
    """The column of `phi` that is constant, if there is one."""

    def __len__(self) -> int:
        return len(self.y)

    @property
    def width(self) -> int:
        return int(self.phi.shape[1])

    @property
    def unit(self) -> float:
        """One unit of the scaled y in the data's own units. All channels share it."""
        return float(self.y_scaling.size[0])

    def unscaled(self, theta: Floats) -> Floats:
        """Parameters (..., parameters, channels) of the scaled regression in the data's units."""
        result = theta * self.y_scaling.size / self.phi_scaling.size[:, None]
        if self.intercept is not None:
            offset = self.y_scaling.centre - self.phi_scaling.centre @ result
            result[..., self.intercept, :] += offset / self.phi_scaling.size[self.intercept]
        return result


def read_inputs(data: Any, model: str, columns: Selectors | None) -> Recording:
    """Bind what the model reads. `y` is several channels only where the user says so."""
    several = (
        "y" in (columns or {})
        or isinstance(data, np.ndarray | list | tuple)
        or (isinstance(data, Mapping) and "y" in data)
    )
    return bind(data, model_inputs(model, several), columns)


def model_inputs(model: str, several: bool) -> dict[str, str]:
    """The kind of each input of a model, with one channel of `y` or perhaps `several`."""
    check_name("model", model, MODEL_INPUTS)
    return {"y": "any" if several else "scalar", **MODEL_INPUTS[model]}


def build_design(
    recording: Recording, model: str, na: int, nb: int, delay: int, intercept: bool
) -> Design:
    """Form the regressors, and leave out each row with a missing value or a lag before sample 0."""
    y = _table(recording.values["y"])
    lag = {"ar": na, "arx": max(na, delay + nb - 1)}.get(model, 0)
    if len(y) <= lag:
        reach = f", and the model looks {lag} back" if lag else ""
        raise DataError(f"The record is too short: it has {len(y)} samples{reach}.")
    columns = _regressors(recording, model, na, nb, delay)
    complete = np.isfinite(y).all(axis=1)
    for _, column in columns:
        complete &= np.isfinite(column)
    samples = np.flatnonzero(complete)
    columns = [(label, column[samples]) for label, column in columns]
    if len(samples) < len(columns) + intercept:
        raise DataError(
            f"The record is too short: {len(samples)} of its {len(y)} samples are complete, "
            f"and the model has {len(columns) + intercept} parameters."
        )

    constant = _constant_column(columns) if model == "regression" else None
    if intercept and constant is None:
        constant = 0 if model in ("mean", "trend") else len(columns)
        columns.insert(constant, ("intercept" if constant else "level", np.ones(len(samples))))
    labels = ["mean"] if model == "mean" else [label for label, _ in columns]
    phi, phi_scaling = _scaled(np.column_stack([column for _, column in columns]), constant, True)
    y, y_scaling = _scaled(y[samples], constant, False)
    _require_full_rank(phi, labels, constant)
    return Design(model, recording, samples, phi, y, phi_scaling, y_scaling, labels, constant)


def _regressors(
    recording: Recording, model: str, na: int, nb: int, delay: int
) -> list[tuple[str, Floats]]:
    if model == "trend":
        return [("slope", np.arange(recording.rows, dtype=np.float64))]
    if model == "regression":
        return channels(recording, "x")
    lagged = []
    if model in ("ar", "arx"):
        lagged += [(signal, range(1, na + 1)) for signal in channels(recording, "y")]
    if model == "arx":
        lagged += [(signal, range(delay, delay + nb)) for signal in channels(recording, "u")]
    return [
        (
            f"{name}[t-{lag}]" if lag else f"{name}[t]",
            np.concatenate([np.full(lag, np.nan), values[: len(values) - lag]]),
        )
        for (name, values), lags in lagged
        for lag in lags
    ]


def channels(recording: Recording, port: str) -> list[tuple[str, Floats]]:
    """The name and the values of each channel of an input."""
    table = _table(recording.values[port])
    width = table.shape[1]
    unnamed = [port] if width == 1 else [f"{port}[{i}]" for i in range(width)]
    labels = recording.labels.get(port) if recording.values[port].ndim > 1 else None
    return list(zip(labels or unnamed, table.T, strict=True))


def _table(values: Floats) -> Floats:
    return values[:, None] if values.ndim == 1 else values


def _constant_column(columns: list[tuple[str, Floats]]) -> int | None:
    """A user's own column of ones serves as the intercept."""
    for index, (_, column) in enumerate(columns):
        if column[0] != 0 and (column == column[0]).all():
            return index
    return None


def _scaled(table: Floats, constant: int | None, regressors: bool) -> tuple[Floats, Scaling]:
    """Centre where an intercept allows it. Regressors get a size each, channels share one."""
    centre = np.zeros(table.shape[1])
    if constant is not None:
        # Measured from the first row, a constant column becomes exactly zero.
        centre = table[0] + (table - table[0]).mean(axis=0)
        if regressors:
            centre[constant] = 0.0
    table = table - centre
    axis = 0 if regressors else None
    peak = np.abs(table).max(axis=axis)
    peak = np.where(peak > 0, peak, 1.0)
    size = peak * np.sqrt(np.mean((table / peak) ** 2, axis=axis))
    size = np.where(size > 0, size, 1.0) * np.ones(table.shape[1])
    if regressors and constant is not None:
        size[constant] = table[0, constant]
    return table / size, Scaling(centre, size)


def _require_full_rank(phi: Floats, labels: list[str], constant: int | None) -> None:
    if phi.shape[1] == 1 and constant is not None:
        return
    independent = np.abs(np.diag(np.linalg.qr(phi, mode="r"))) / np.sqrt(len(phi))
    for column in np.flatnonzero(independent < ROUNDING):
        cause = "is a combination of the others" if phi[:, column].any() else "is constant"
        raise DataError(
            f"The model is singular: the regressor '{labels[column]}' {cause} over the whole "
            "record. Leave it out, or choose a smaller model."
        )
