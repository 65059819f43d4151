"""One pass over a column finds what numpy's several do, wherever it lies."""

import numpy as np
import pytest

from faultgraph.engine.channels import address_of
from faultgraph.engine.native import extremes, machine_code
from faultgraph.engine.native.foreign import CompileError


def summary(values):
    return np.fmin.reduce(values), np.fmax.reduce(values), np.isnan(values).any()


@pytest.mark.parametrize("odd", [-9.0, 9.0, np.inf, -np.inf, np.nan])
@pytest.mark.parametrize("length", [2, 32, 95, 200])
def test_any_value_in_any_place(length, odd):
    for place in range(length):
        values = np.random.default_rng(place).uniform(1, 2, length)
        values[place] = odd
        found = extremes.extremes(values)
        assert len(found) < 64
        assert summary(found) == summary(values)


def test_a_column_with_no_number():
    assert set(np.isnan(extremes.extremes(np.full(64, np.nan)))) == {True}


def test_a_system_that_forbids_machine_code(monkeypatch):
    def refuse(*_):
        raise CompileError

    monkeypatch.setattr(machine_code, "loaded", refuse)
    monkeypatch.setattr(extremes, "_linked", extremes._linked.__wrapped__)
    assert summary(extremes.extremes(np.arange(100.0))) == (0, 99, False)


def test_the_address_of_any_array():
    table = np.zeros((5, 3))
    for array in (table, table[2:, 1], table[::-1], np.frombuffer(bytes(16)), np.zeros(0)):
        assert address_of(array) == array.ctypes.data
