"""How long after the first row each row came, for those who speak of a whole run in time."""

import numpy as np

from faultgraph.data.recording import Floats, Recording
from faultgraph.data.time.seconds import STAMPS_FOR_STEP, seconds, step_of


def elapsed_and_step(recording: Recording) -> tuple[Floats, float] | None:
    """For each row the seconds since the first, which never fall; and their usual step."""
    times = recording.times
    stamps = None if times is None else seconds(times.stamps, recording.time_name)
    if stamps is None or (step := step_of(stamps[:STAMPS_FOR_STEP])) is None:
        return None
    first = stamps[np.isfinite(stamps[:, 0])][0]
    return np.fmax.accumulate(np.nan_to_num((stamps - first).sum(axis=1))), step
