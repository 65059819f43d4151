"""The outputs and the recorded signals, one row a sample."""

from faultgraph.data.frames import SignalFrame
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.tables import TableSink


class SignalTable(TableSink):
    takes_signals = True

    def write(self, batch: Batch) -> None:
        rows = batch.rows
        frame = SignalFrame(
            batch.signals, batch.first_sample, rows.times, rows.time_name, len(rows)
        )
        self.file.write(frame.to_polars())
