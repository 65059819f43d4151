"""What an address gives in a short while, as a table that can be surveyed."""

from dataclasses import replace
from time import monotonic

from faultgraph.core.errors import DataError
from faultgraph.data.opening import open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.source import PATIENCE, Source
from faultgraph.data.table import Table
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network import broker, opcua
from faultgraph.runtime.network.address import Endpoint, scheme_of
from faultgraph.runtime.network.link import Link, Message
from faultgraph.runtime.network.records import Records

MOST_MESSAGES = 200_000


def look_at(text: str, options: ReadOptions, listener: Listener, seconds: float) -> Table:
    """The listener is told the node id of each variable."""
    link: Link
    if scheme_of(text) in opcua.SCHEMES:
        address = Endpoint.parse(text, opcua.SCHEMES, opcua.OPTIONS)
        link = subscription = opcua.Subscription(address, listener, wanted=[])
        for node, tag in subscription.tags.items():
            listener.note(f"{tag} is {node.to_string()}")
        options = replace(options, tags="tag", values="value")
    else:
        address = Endpoint.parse(text, broker.SCHEMES, broker.OPTIONS)
        link = subscriber = broker.Subscriber(
            replace(address, path=address.path or "#"), listener, None
        )
        subscriber.connect()
    messages: list[Message] = []
    try:
        deadline = monotonic() + seconds
        while monotonic() < deadline and len(messages) < MOST_MESSAGES:
            messages += link.receive(PATIENCE)
    finally:
        link.close()
    records = Records([], options.time, needs_time=True)
    records.findings.source = link.name
    lines = [found[0] for at, each in enumerate(messages, 1) if (found := records.line(each, at))]
    for finding in records.findings.take():
        listener.warn(finding)
    if not lines:
        raise DataError(f"No reading has come from {link.name} in {seconds:g} s.")
    if records.are_readings and not options.tags:
        options = replace(options, tags="tag")
    return open_table(Source(link.name, content=b"\n".join([*lines, b""])), options)
