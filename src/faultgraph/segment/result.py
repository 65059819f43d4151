"""A segmentation: its changes, and the model refitted by least squares on each segment."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.data.recording import Floats, Recording
from faultgraph.segment.design import ROUNDING, Design, channels
from faultgraph.segment.finding import Finding
from faultgraph.segment.partition import refit


@dataclass(frozen=True, repr=False, eq=False)
class Segmented:
    """The changes and the fit. Where `y` has several channels, the arrays gain a last axis."""

    changes: list[int]
    """The first sample of each new segment. Neither 0 nor the end is among them."""
    times: list[Any]
    """The data's own time stamp of each change, or None."""
    parameters: Floats
    """A row for each segment and a column for each label. NaN where the data leave it open."""
    labels: list[str]
    fitted: Floats
    """The model's value at each sample; NaN where a value or a lag is missing."""
    rss: float
    """The residual sum of squares."""
    method: str
    model: str
    proved: bool
    """False if the solver stopped before it had shown the answer to be the best."""
    details: dict[str, float | str]
    """What the method used and reached, such as the penalty, in the data's own units."""
    notes: list[str]
    raw_theta: Floats | None
    """For `fused` and HiGHS: the solver's own parameters at each sample, before the refit."""
    _recording: Recording = field(kw_only=True)

    @property
    def segments(self) -> list[tuple[int, int]]:
        """The start and the end of each segment, as for a slice."""
        return list(pairwise([0, *self.changes, len(self.fitted)]))

    @property
    def theta(self) -> Floats:
        """The refitted parameters at each sample."""
        return np.repeat(self.parameters, [end - start for start, end in self.segments], axis=0)

    @property
    def residuals(self) -> Floats:
        return self._recording.values["y"] - self.fitted

    def to_dict(self) -> dict[str, Any]:
        """All but the long arrays as plain values, with None for NaN."""
        parameters = np.where(np.isfinite(self.parameters), self.parameters, np.array(None))
        return {
            "samples": len(self.fitted),
            "method": self.method,
            "model": self.model,
            "changes": self.changes,
            "times": self.times,
            "labels": self.labels,
            "parameters": parameters.tolist(),
            "rss": self.rss if np.isfinite(self.rss) else None,
            "proved": self.proved,
            "details": self.details,
            "notes": self.notes,
        }

    def cells(self, most: int | None = None) -> list[list[str]]:
        """A header, and a row of texts for each segment or for the first `most`."""
        names = [name for name, _ in channels(self._recording, "y")]
        labels = self.labels
        if len(names) > 1:
            labels = [f"{name}: {label}" for label in labels for name in names]
        times = self._recording.times
        rows = [["start", *([str(self._recording.time_name)] if times else []), "samples", *labels]]
        for (start, end), theta in zip(self.segments[:most], self.parameters, strict=False):
            stamp = [str(times[start])] if times else []
            values = [f"{value:.6g}" for value in theta.ravel()]
            rows.append([str(start), *stamp, str(end - start), *values])
        return rows

    def table(self, most: int | None = None) -> str:
        """A line for each segment, or for the first `most`."""
        rows = self.cells(most)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        if (more := len(self.parameters) + 1 - len(rows)) > 0:
            lines.append(f"... and {more} more")
        return "\n".join([self.headline(), *lines])

    def headline(self) -> str:
        count = f"{len(self.changes) or 'No'} change{'s' * (len(self.changes) != 1)}"
        setting = "".join(
            f", {name} {self.details[name]:.4g}"
            for name in ("penalty", "bound", "weight")
            if name in self.details
        )
        doubt = "" if self.proved else ", not proved optimal"
        how = f"{self.method}, {self.model} model{setting}{doubt}"
        return f"{count} in {len(self.fitted)} samples ({how})"

    def __repr__(self) -> str:
        return self.table(most=20)


def refitted(design: Design, finding: Finding, method: str) -> Segmented:
    """Refit the segments of a finding, and put everything back into samples and units."""
    recording = design.recording
    changes = design.samples[finding.changes].tolist()
    scaled, residuals = refit(design.phi, design.y, finding.changes)
    residuals = residuals * design.y_scaling.size
    parameters = design.unscaled(scaled)
    undetermined = _undetermined(design, finding.changes)
    raw = None
    if finding.theta is not None:
        raw = np.full((recording.rows, design.width), np.nan)
        raw[design.samples] = design.unscaled(finding.theta[:, :, None])[:, :, 0]
    if design.model == "trend":
        # The level at a segment's own start says more than that at sample 0.
        parameters[:, 0] += parameters[:, 1] * np.array([0, *changes])[:, None]
    parameters[undetermined] = np.nan

    y = recording.values["y"]
    fitted = np.full(y.shape, np.nan)
    fitted[design.samples] = y[design.samples] - residuals.reshape(-1, *y.shape[1:])
    notes = list(finding.notes)
    if count := int(undetermined.any(axis=1).sum()):
        notes.append(
            f"{count} of the segments cannot determine all their parameters, which are NaN: "
            "they are too short, or a regressor does not vary in them."
        )
    return Segmented(
        changes,
        [recording.times[change] if recording.times else None for change in changes],
        parameters if y.ndim > 1 else parameters[:, :, 0],
        design.labels,
        fitted,
        float(np.sum(residuals**2)),
        method,
        design.model,
        finding.proved,
        finding.details,
        notes,
        raw,
        _recording=recording,
    )


def _undetermined(design: Design, changes: list[int]) -> NDArray[np.bool_]:
    """For each segment and parameter, whether it can move without any effect on the fit."""
    result = np.zeros((len(changes) + 1, design.width), dtype=bool)
    if design.model == "mean":
        return result
    # Row p: how the user's parameter p depends on the scaled ones.
    mixing = np.eye(design.width)
    if design.intercept is not None and design.model != "trend":
        mixing[design.intercept] -= design.phi_scaling.centre / design.phi_scaling.size
    for index, (start, end) in enumerate(pairwise([0, *changes, len(design)])):
        _, sizes, directions = np.linalg.svd(np.linalg.qr(design.phi[start:end], mode="r"))
        free = directions[np.sum(sizes > ROUNDING * sizes[0]) :]
        result[index] = (np.abs(mixing @ free.T) > 1e-7).any(axis=1)
    return result
