"""The messages of an MQTT topic."""

import hashlib
import socket

from faultgraph.runtime.messages import MessageIntake
from faultgraph.runtime.network.address import Endpoint
from faultgraph.runtime.network.broker import OPTIONS, SCHEMES, Subscriber
from faultgraph.runtime.network.link import Link


class MqttIntake(MessageIntake):
    """With a state it has a lasting session, whose name the state keeps."""

    def connect(self) -> Link:
        address, session = Endpoint.parse(self.job.source, SCHEMES, OPTIONS), None
        topic, earlier = (self.guesses or {}).get("session", (None, None))
        if self.states:
            own = f"{socket.gethostname()} {self.states.own.resolve()} {address.path}"
            # Every broker takes a name of 23 letters and digits.
            session = f"faultgraph{hashlib.sha256(own.encode()).hexdigest()[:13]}"
            session = address.options.get("client", earlier if topic == address.path else session)
        link = Subscriber(address, self.listener, session)
        link.known_topic = topic if session is not None and session == earlier else None
        link.guesses["session"] = address.path, session
        link.connect()
        return link

    def own_topic(self) -> str | None:
        outlet = self.plan.outlets.get("publish")
        return None if outlet is None else str(outlet.target.address.path)
