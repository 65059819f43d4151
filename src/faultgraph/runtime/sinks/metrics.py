"""Prometheus metrics, served while the run lasts. They are worked out only when asked for."""

import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np

from faultgraph.core.errors import UsageError, import_extra
from faultgraph.core.wording import keyword
from faultgraph.graph.describe import wiring
from faultgraph.graph.flat import FlatGraph
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.sink import Sink, Surroundings

MOST_SERIES = 200
"""Statistics of one stream, each element counted."""
UNIX_SECONDS = (1e9, 1e10)


class MetricsSink(Sink):
    is_file, is_shared, tells_totals = False, True, True

    @classmethod
    @contextmanager
    def serving(cls, target: Any, listener: Listener) -> Iterator["Collector"]:
        prometheus = import_extra("prometheus_client", "metrics")
        place = re.fullmatch(r"(?:\[?(.+?)\]?:)?(\d{1,5})", str(target))
        if not place or int(place[2]) > 65535:
            raise UsageError(f"{keyword('metrics')} takes a port, or HOST:PORT; found {target!r}.")
        host, collector = place[1] or "127.0.0.1", Collector()
        registry = prometheus.CollectorRegistry()
        registry.register(collector)
        try:
            server, _ = prometheus.start_http_server(int(place[2]), host, registry)
        except OSError as error:
            raise UsageError(
                f"Cannot serve metrics at {host}:{place[2]}: {error.strerror}."
            ) from None
        try:
            listener.note(f"Metrics are at http://{host}:{server.server_port}/metrics")
            yield collector
        finally:
            server.shutdown()
            server.server_close()

    def __init__(self, target: "Collector", surroundings: Surroundings) -> None:
        super().__init__(target, surroundings)
        self.alarms = Counter({tap.name: 0 for tap in surroundings.runner.machine.flat.alarms})
        self.latest: tuple[Batch, float] | None = None
        target.sinks.append(self)

    def write(self, batch: Batch) -> None:
        if batch.alarm_count:
            self.alarms.update(alarm.name for alarm in batch.alarms)
        if batch.samples:
            self.latest = batch, time.time()

    def lag(self) -> float:
        if self.latest is None:
            return np.nan
        batch, moment = self.latest
        stamp = batch.time_at(batch.first_sample + batch.samples - 1)
        if isinstance(stamp, datetime):
            with suppress(OSError):  # Windows knows no local time before 1970.
                moment = stamp.timestamp()
        elif isinstance(stamp, int | float):
            as_unix = [
                each for each in (stamp, stamp / 1e3) if UNIX_SECONDS[0] < each < UNIX_SECONDS[1]
            ]
            moment = as_unix[0] if as_unix else moment
        return time.time() - moment

    def statistics(self) -> Iterator[tuple[str, str, float, float]]:
        """The signal, the element, its value and its threshold."""
        machine = self.surroundings.runner.machine
        for signal, element, cell, limit in _series(machine.flat):
            threshold = machine.buffer[limit] if isinstance(limit, np.integer) else limit
            yield signal, element, machine.buffer[cell], threshold


@lru_cache(maxsize=8)
def _series(flat: FlatGraph) -> list[tuple[str, str, Any, Any]]:
    """Each statistic that is a signal, with its cell, and its threshold's cell or value."""
    series: list[tuple[str, str, Any, Any]] = []
    for signal, threshold in wiring.statistics(flat):
        with suppress(ValueError):  # The threshold is an expression, or has another shape.
            if wiring.is_path(signal, flat):
                found, is_signal = flat.signal(signal), wiring.is_path(threshold, flat)
                limit = flat.signal(threshold).offsets if is_signal else float(threshold)
                cells, limits = found.offsets.ravel(), np.broadcast_to(limit, found.offsets.shape)
                numbers = [*map(str, range(len(cells)))] if len(cells) > 1 else [""]
                names = found.labels if len(found.labels) == len(cells) else numbers
                series += [(signal, *each) for each in zip(names, cells, limits.flat, strict=True)]
    return series[:MOST_SERIES]


class Collector:
    def __init__(self) -> None:
        self.sinks: list[MetricsSink] = []

    def collect(self) -> list[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        def family(kind: Any, name: str, text: str, *labels: str) -> Any:
            return kind(f"faultgraph_{name}", text, labels=["graph", "stream", *labels])

        samples = family(CounterMetricFamily, "samples", "Samples taken in this run.")
        missing = family(CounterMetricFamily, "missing_samples", "Those with an input missing.")
        alarms = family(CounterMetricFamily, "alarms", "Alarms raised in this run.", "alarm")
        lag = family(GaugeMetricFamily, "lag_seconds", "The age of the latest sample.")
        statistic = family(GaugeMetricFamily, "statistic", "Its latest value.", "signal", "element")
        threshold = family(GaugeMetricFamily, "threshold", "Of a statistic.", "signal", "element")
        for sink in list(self.sinks):
            summary = sink.surroundings.summary
            own = [sink.surroundings.runner.graph.name, summary.stream or ""]
            samples.add_metric(own, summary.samples)
            missing.add_metric(own, summary.missing)
            lag.add_metric(own, sink.lag())
            for name, count in list(sink.alarms.items()):
                alarms.add_metric([*own, name], count)
            for signal, element, value, limit in sink.statistics():
                statistic.add_metric([*own, signal, element], value)
                threshold.add_metric([*own, signal, element], limit)
        return [samples, missing, alarms, lag, statistic, threshold]
