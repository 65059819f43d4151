"""The alarms, one row each."""

from dataclasses import fields

import polars as pl

from faultgraph.engine.alarms import WRITTEN, Alarm
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.tables import EventTable, Row

_NUMBERS = {int: pl.Int64, int | None: pl.Int64, float | None: pl.Float64}
_TYPES = {each.name: _NUMBERS.get(each.type, pl.String) for each in fields(Alarm)}  # type: ignore[arg-type]


class AlarmTable(EventTable):
    """Times are text, since the streams of a fleet may keep them differently."""

    columns = {name: _TYPES[name] for name in WRITTEN}

    def rows(self, batch: Batch) -> list[Row]:
        return [alarm.to_dict() for alarm in batch.alarms]
