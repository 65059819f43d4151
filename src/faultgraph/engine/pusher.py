"""Feeds a machine one sample a call, with as little work per call as Python allows."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from faultgraph.core.errors import DataError, suggest
from faultgraph.core.modes import mode_code
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.machine import NO_PROBES, NO_ROWS, Machine
from faultgraph.graph.flat import STAMP
from faultgraph.graph.mistakes import describe, quote


class Pusher:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.rows = {name: np.zeros((1, slot.size)) for name, slot in machine.flat.inputs.items()}
        self.channels = machine.channels(list(self.rows.values()), 1)
        self.events = np.zeros((1, len(machine.reader.watched)))
        # A memoryview takes a float faster than an array does.
        self.cells = {name: row[0].data for name, row in self.rows.items() if row.size == 1}
        self.is_plain = len(self.cells) == len(self.rows) and not machine.noise

    def push(self, values: Mapping[str, Any], time: Any = None) -> list[Alarm]:
        cells, machine = self.cells, self.machine
        try:
            for name, value in values.items():
                cells[name][0] = value
            is_loaded = self.is_plain and len(values) == len(cells)
        except (KeyError, TypeError, ValueError):
            is_loaded = False
        if not is_loaded:
            self._load(values)
        if machine.drive(self.channels, 0, 1, NO_PROBES, NO_ROWS, self.events):
            return machine.reader.read(self.events[0].tolist(), time)
        return []

    def _load(self, values: Mapping[str, Any]) -> None:
        values = with_codes(values, self.machine.flat.text_inputs)
        values = dict.fromkeys(self.machine.flat.optional_inputs) | values
        if STAMP in self.rows:
            values.setdefault(STAMP, None)
        check_names(values, self.rows)
        for name, row in self.rows.items():
            value = as_numbers(name, values[name])
            if value.size != row.size and values[name] is not None:
                wanted = describe(self.machine.flat.inputs[name].shape)
                raise DataError(
                    f"The input '{name}' is {wanted}, but {describe(value.shape)} was pushed."
                )
            row[0] = value.ravel()
        if self.machine.noise:
            self.channels = self.machine.channels(list(self.rows.values()), 1)


def check_names(values: Mapping[str, Any], inputs: Mapping[str, Any]) -> None:
    for name in values:
        if name not in inputs:
            raise DataError(f"The graph has no input '{name}'. {suggest(name, inputs)}")
    for name, kind in inputs.items():
        if name not in values and not (isinstance(kind, str) and kind == "optional"):
            raise DataError(
                f"No value was pushed for the input '{name}'. Give None if it is missing."
            )


def with_codes(values: Mapping[str, Any], text_inputs: Container[str]) -> dict[str, Any]:
    return {
        name: mode_code(value) if isinstance(value, str) and name in text_inputs else value
        for name, value in values.items()
    }


def as_numbers(name: str, value: Any) -> Any:
    try:
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError(
            f"The input '{name}' takes numbers, but {quote(value)} was pushed."
        ) from None
