"""`replay`: a record or a scenario, played as if it were a plant."""

import os
from pathlib import Path
from typing import Any

from faultgraph.api.graph import Graph
from faultgraph.api.running import WarningListener
from faultgraph.core.errors import UsageError
from faultgraph.data.opening import open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.reading import read
from faultgraph.data.source import Source
from faultgraph.graph.read.catalogue import shipped
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network.replaying import play


def replay(
    source: Graph | str | os.PathLike[str],
    to: str,
    *,
    speed: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    listener: Listener | None = None,
    **reading: Any,
) -> int:
    """Publish each row to an MQTT topic, or serve the columns over OPC UA. Returns the rows played.

    Args:
        source: A data file, or a scenario: a graph, its file or its shipped name.
        to: An address, such as `mqtt://localhost/plant/pump` or `opc.tcp://localhost:4840`.
        speed: How many times faster than its time stamps. By default, 500 rows a second.
        samples: How many rows to play.
        seed: Fixes a scenario's noise.
        listener: What is told of the connection. By default, troubles are warnings.
        reading: The keywords of `read`.

    Examples:
        >>> fg.replay("examples/data/nile.csv", "mqtt://localhost/plant/nile", samples=10)
        10
    """
    if isinstance(source, Graph) or _is_graph(Path(source)):
        scenario = Graph.open(source)
        if scenario.inputs:
            raise UsageError(f"{scenario.name} has inputs, so it is no scenario. Name a data file.")
        result = scenario.run(samples=samples, seed=seed)
        rows, times = result.to_polars().drop("sample"), [result.data.time_name]
    else:
        rows = read(source, **reading)[:samples]
        table = open_table(Source(source), ReadOptions.from_keywords(reading))
        times = [*table.time_columns, "time"]
    time_name = next((name for name in times if name in rows.columns), None)
    play(rows, time_name, to, speed, listener or WarningListener())
    return len(rows)


def _is_graph(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml") or (
        str(path) in shipped() and not path.exists()
    )
