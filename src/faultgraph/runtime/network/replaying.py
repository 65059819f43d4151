"""Plays a table to a broker, or serves it over OPC UA, as a plant would."""

import asyncio
import json
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from faultgraph.core.errors import UsageError
from faultgraph.core.wording import first_few, keyword
from faultgraph.data.time.seconds import seconds
from faultgraph.engine.alarms import plain
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network import broker, opcua
from faultgraph.runtime.network.address import PORTS, Endpoint, scheme_of

ROWS_A_SECOND = 500
"""Unless a speed is given."""
UNDATED = datetime(2000, 1, 1, tzinfo=UTC)
"""OPC UA has only dates, so stamps that are plain numbers count from here."""
LINGER_SECONDS = 2.0


def play(
    rows: pl.DataFrame, time_name: str | None, to: str, speed: float | None, listener: Listener
) -> None:
    """At `speed` times the pace of the stamps. Rows that have none are a second apart."""
    if speed is not None and not speed > 0:
        raise UsageError(f"{keyword('speed')} is a factor above 0; found {speed}.")
    split = None if time_name is None else seconds(rows[time_name], time_name)
    instants = np.arange(len(rows), dtype=float) if split is None else split.sum(axis=1)
    due = np.arange(len(rows)) / ROWS_A_SECOND
    if speed is not None and len(rows):
        due = np.nan_to_num((instants - np.nanmin(instants)) / speed)
    if scheme_of(to) in opcua.SCHEMES:
        is_dated = time_name is not None and rows[time_name].dtype in (pl.Date, pl.Datetime)
        start = datetime.fromtimestamp(0, UTC) if is_dated else UNDATED
        values = rows.drop(time_name or []).select(pl.selectors.numeric() | pl.selectors.boolean())
        address = Endpoint.parse(to, opcua.SCHEMES, ())
        asyncio.run(
            _serve(values.cast(pl.Float64), _stamps(start, instants), due, address, listener)
        )
    else:
        _publish(rows, due, Endpoint.parse(to, PORTS, broker.OPTIONS), listener)


def _stamps(start: datetime, instants: Any) -> Iterator[datetime | None]:
    return (start + timedelta(seconds=each) if each == each else None for each in instants.tolist())


def _publish(rows: pl.DataFrame, due: Any, address: Endpoint, listener: Listener) -> None:
    publisher = broker.Publisher(address, listener)
    publisher.is_patient = False
    try:
        publisher.connect()
        began = time.monotonic()
        for row, moment in zip(rows.fill_nan(None).iter_rows(named=True), due, strict=True):
            while (wait := began + moment - time.monotonic()) > 0:
                publisher.work(min(wait, 0.05))
            publisher.send(json.dumps({name: plain(value) for name, value in row.items()}))
            publisher.flush(publisher.IN_FLIGHT, patience=np.inf)
        publisher.flush(patience=np.inf)
    finally:
        publisher.close()


async def _serve(
    rows: pl.DataFrame,
    stamps: Iterator[datetime | None],
    due: Any,
    address: Endpoint,
    listener: Listener,
) -> None:
    asyncua = opcua.import_asyncua()
    ua, server = asyncua.ua, asyncua.Server()
    await server.init()
    server.set_endpoint(str(address))
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    space = await server.register_namespace("urn:faultgraph:replay")
    folder = await server.nodes.objects.add_folder(space, "Plant")

    async def write(node: Any, value: float | None, status: int, stamp: datetime | None) -> None:
        variant = ua.Variant(np.nan if value is None else value, ua.VariantType.Double)
        change = ua.DataValue(variant, ua.StatusCode(status), SourceTimestamp=stamp)
        await server.write_attribute_value(node.nodeid, change)

    nodes = []
    for name in rows.columns:
        ids = ua.NodeId(name, space), ua.QualifiedName(name, space)
        nodes.append(await folder.add_variable(*ids, 0.0))
        await write(nodes[-1], None, ua.StatusCodes.BadWaitingForInitialData, None)
    try:
        await server.start()
    except OSError as error:
        raise UsageError(f"Cannot serve at {address}: {error.strerror}.") from None
    try:
        names = first_few([f"ns={space};s={name}" for name in rows.columns], 4)
        listener.note(f"Serving {names} at {address}. It plays once a client has subscribed.")
        while not server.iserver.subscription_service.subscriptions:
            await asyncio.sleep(0.05)
        await asyncio.sleep(1)  # for it to name its variables
        began = time.monotonic()
        for row, stamp, moment in zip(rows.iter_rows(), stamps, due, strict=True):
            await asyncio.sleep(max(0, began + moment - time.monotonic()))
            for node, value in zip(nodes, row, strict=True) if stamp else ():
                is_good = value is not None and value == value
                await write(node, value, 0 if is_good else ua.StatusCodes.BadNoData, stamp)
        await asyncio.sleep(LINGER_SECONDS)
    finally:
        await server.stop()
