"""All that a run has given and left behind, in a form that can be compared."""

import numpy as np

import faultgraph as fg


def bits(values):
    """No engine promises which NaN it gives."""
    return np.where(np.isnan(values), np.nan, values).tobytes()


def outcome(stint):
    try:
        trace = stint.finish()
    except fg.FaultgraphError as error:
        return str(error)
    flat, buffer = stint.machine.flat, stint.machine.buffer
    return {
        "signals": {name: bits(rows) for name, rows in trace.signals.items()},
        "state": {
            slot.name: bits(buffer[slot.cells]) for slot in (*flat.memory.values(), flat.notes)
        },
        "alarms": trace.alarms,
        "episodes": trace.episodes,
        "notices": [*map(str, trace.notices)],
    }
