"""The gist of an alarm of a chain that predicts its plant: which test, and how far off it reads.

Such a chain has the outputs `predicted` and `residual`. Its wires are many, and one sample of a
residual is mostly noise, so the tree of causes tells its user little.
"""

from collections.abc import Sequence

import numpy as np

from faultgraph.core.block import Array, Labels
from faultgraph.debug.causes import Cause, comparison
from faultgraph.debug.conditions import names
from faultgraph.debug.wording import MOST_ELEMENTS, number

OUTPUTS = {"predicted", "residual"}
BEFORE = 500
"""The samples before an onset that show what is usual."""


def gist(root: Cause, onset: int, before: Array, since: Array, labels: Labels) -> list[str]:
    """`before` and `since` are rows of the residual on either side of the onset."""
    lines = [comparison(each) for cause in root.causes for each in cause.comparisons[:1]]
    channels = names(since.shape[1:], labels)
    lines += _largest_test(root, channels)
    now, usual = _moments(since, len(channels)), _moments(before, len(channels))
    # A new mean and a new scatter both count.
    oddness = np.abs(now - usual).sum(axis=1) / np.maximum(usual[:, 1], np.finfo(float).eps)
    order = np.argsort(-np.nan_to_num(oddness), kind="stable")
    width = max(map(len, channels))
    lines.append(f"measured less predicted, since the onset at sample {onset} (mean ± deviation):")
    lines += [
        f"  {channels[i] or 'y':<{width}}  {_change(now[i], usual[i])}"
        for i in order[:MOST_ELEMENTS]
    ]
    if others := len(order[MOST_ELEMENTS:]):
        lines.append(f"  and {others} more that moved less")
    return lines


def _largest_test(root: Cause, outputs: Sequence[str]) -> list[str]:
    """If the detector watches the largest of several signals, which that is."""
    for detector in root.causes:
        for watched in detector.causes:
            if watched.key != "x" or not watched.source.startswith("max("):
                continue
            for test in watched.causes:
                values = np.asarray(test.value)
                for index in np.flatnonzero(values == watched.value):
                    label = names(values.shape, test.labels)[index]
                    subject = f"{test.signal}{f' for {label}' if label else ''}"
                    line = f"the largest test is now {subject}: {number(values.flat[index])}"
                    is_other = bool(label) and label not in outputs
                    return [line + " (it finds the fault, and lays no blame)" * is_other]
    return []


def _moments(rows: Array, width: int) -> Array:
    """The mean and the deviation of each channel's readings."""
    readings = [column[np.isfinite(column)] for column in rows.reshape(len(rows), width).T]
    return np.array([(x.mean(), x.std()) if len(x) else (np.nan, np.nan) for x in readings])


def _change(now: Array, usual: Array) -> str:
    """To two digits of the usual deviation."""
    digits = int(np.clip(1 - np.floor(np.log10(usual[1])), 0, 12)) if usual[1] > 0 else 3
    return ", was ".join(
        "unread" if np.isnan(mean) else f"{mean:+z.{digits}f} ± {deviation:.{digits}f}"
        for mean, deviation in (now, usual)
    )
