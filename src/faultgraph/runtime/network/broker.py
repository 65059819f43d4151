"""A connection to an MQTT broker, worked from the run's own thread.

Nothing is read ahead, so the socket and the broker's session are the only queues.
"""

import socket
import ssl
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from faultgraph.core.errors import DataError, UsageError, check_name, import_extra
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network.address import PASSWORD, Endpoint
from faultgraph.runtime.network.link import KEEP_ALIVE, Link, Message, Outage
from faultgraph.runtime.network.wire import BufferedSocket

SCHEMES = ("mqtt", "mqtts")
OPTIONS = ("password_file", "ca", "certificate", "key", "client", "version")
WINDOW = 16384
OLD_WINDOW = 20
"""MQTT 3.1.1 cannot ask for a window, and this is what brokers commonly grant."""
SESSION_SECONDS = 7 * 86400
CONNECT_SECONDS = 3.0
GATHER_SECONDS = 0.004
"""The least time between two reads: a batch costs far more than one more message in it."""
_OLD_PROTOCOL, _REFUSALS = 0x84, (0x85, 0x86, 0x87, 0x8A, 0x8C)


class Connection:
    """`work` must be called often. With a `session`, the broker keeps what is not acknowledged."""

    def __init__(self, address: Endpoint, outage: Outage, session: str | None = None) -> None:
        self.address, self.outage, self.session = address, outage, session
        self.paho: Any = import_extra("paho.mqtt.client", "mqtt")
        self.is_up, self.connections, self.is_patient = False, 0, True
        self._answer: Any = None
        self._has_session = False
        self.wire: BufferedSocket | None = None
        versions = {"3": self.paho.MQTTv311, "5": self.paho.MQTTv5}
        check_name("version of MQTT", version := address.options.get("version", "5"), versions)
        self._make_client(versions[version])

    def _make_client(self, protocol: int) -> None:
        address, self.is_modern = self.address, protocol == self.paho.MQTTv5
        self.client = client = self.paho.Client(
            self.paho.CallbackAPIVersion.VERSION2,
            self.session or address.options.get("client", ""),
            clean_session=None if self.is_modern else not self.session,
            protocol=protocol,
            reconnect_on_failure=False,
        )
        # paho has no public way to give it a socket, so pyproject.toml bounds its version.
        connect = client._create_socket
        client._create_socket = lambda: self._wire_up(connect())
        client.connect_timeout, client.on_connect = CONNECT_SECONDS, self._answered
        if address.user:
            client.username_pw_set(address.user, address.password())
        files = [address.options.get(name) for name in ("ca", "certificate", "key")]
        if address.scheme == "mqtts":
            try:
                client.tls_set(*files, keyfile_password=address.password() or "")
            except (OSError, ValueError) as error:
                raise UsageError(f"Cannot use the certificates for {address}: {error}") from None
        elif any(files):
            raise UsageError("Certificates are for an address that begins with mqtts://.")
        self.equip(client)

    def _wire_up(self, line: Any) -> BufferedSocket:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.wire = BufferedSocket(line, self.is_modern)
        return self.wire

    def equip(self, client: Any) -> None:
        """Give a new client its callbacks."""

    def connected(self, has_session: bool) -> None:
        """The broker has accepted it."""

    def _answered(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._answer, self._has_session = reason, flags.session_present

    def connect(self) -> None:
        """One attempt. What no later one would mend is an error, if it never was connected."""
        server, is_first = self.address.server, not self.connections
        try:
            self._shake_hands()
            if self._answer is not None and self._answer == _OLD_PROTOCOL and self.is_modern:
                self._make_client(self.paho.MQTTv311)
                self._shake_hands()
            hint = " of MQTT 5. An older one may need ?version=3" * self.is_modern
            reason = f"it does not answer as a broker{hint}"
            reason = reason if self._answer is None else str(self._answer)
        except ssl.SSLCertVerificationError as error:
            reason = f"its certificate is not trusted ({error.verify_message})"
            if is_first:
                raise DataError(f"{server}: {reason}. Name its authority with ?ca=FILE.") from None
        except (OSError, UnicodeError) as error:
            reason = str(getattr(error, "strerror", None) or error)
        if self._answer is not None and not self._answer.is_failure:
            self.is_up, self.connections = True, self.connections + 1
            self.outage.ended()
            self.connected(self._has_session)
        elif is_first and self._answer is not None and self._answer.value in _REFUSALS:
            raise DataError(
                f"{server} refuses the connection: {reason}. Give the user as in "
                f"{self.address.scheme}://USER@HOST, and the password in the variable {PASSWORD}."
            )
        elif is_first and not self.is_patient:
            raise DataError(f"No connection to {server}: {reason}.")
        else:
            self.outage.failed(reason)

    def _shake_hands(self) -> None:
        self._answer, settings = None, {}
        if self.is_modern:
            from paho.mqtt.packettypes import PacketTypes
            from paho.mqtt.properties import Properties

            properties: Any = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call,unused-ignore]
            properties.ReceiveMaximum = WINDOW
            properties.SessionExpiryInterval = SESSION_SECONDS if self.session else 0
            settings = {"clean_start": not self.session, "properties": properties}
        self.client.connect(
            self.address.host.strip("[]"), self.address.port, KEEP_ALIVE, **settings
        )
        deadline = time.monotonic() + CONNECT_SECONDS
        while self._answer is None and time.monotonic() < deadline and self._turn(0.05):
            pass

    def work(self, seconds: float) -> None:
        """Read and write what can be, having waited at most so long for it; or connect again."""
        if self.is_up and not self._turn(seconds):
            self.is_up = False
            self.outage.failed("it was lost")
        elif not self.is_up and self.outage.wait:
            time.sleep(min(seconds, self.outage.wait))
        elif not self.is_up:
            self.connect()

    def _turn(self, seconds: float) -> bool:
        """False once the connection is gone."""
        client, wire = self.client, self.wire
        if wire is None or client.socket() is None:
            return False
        wire.exchange(0 if wire.pending() or client.want_write() else seconds)
        was_answered = self._answer is not None
        # The answer to the handshake is taken alone, so that all is ready for what follows it.
        while wire.pending() and was_answered == (self._answer is not None):
            if client.loop_read() or client.socket() is None:
                return False
        return not (client.want_write() and client.loop_write()) and not client.loop_misc()

    def close(self) -> None:
        with suppress(OSError):
            if self.is_up:
                self.client.disconnect()
                deadline = time.monotonic() + 1
                while time.monotonic() < deadline and self._turn(0.05):
                    pass
            if line := self.client.socket():
                line.close()
        self.is_up = False


class Subscriber(Connection, Link):
    def __init__(self, address: Endpoint, listener: Listener, session: str | None) -> None:
        self.name, self.topic, self.listener = str(address), address.path, listener
        levels = self.topic.split("/")
        is_mixed = any(set(level) & set("+#") and len(level) > 1 for level in levels)
        if not self.topic or is_mixed or "#" in levels[:-1]:
            raise UsageError(
                f"{address}: name a topic, as in {address.server}/plant/#. A wildcard is a whole "
                f"level, and # is the last."
            )
        Link.__init__(self)
        self._next_read, self._is_announced = 0.0, False
        self.known_topic: str | None = None
        """What the session is known to be subscribed to, if there should be one."""
        Connection.__init__(self, address, Outage(address.server, listener), session)
        # A service may well start before its broker does.
        self.is_patient = session is not None

    def equip(self, client: Any) -> None:
        client.on_subscribe = self._subscribed
        self.window = (WINDOW if self.is_modern else OLD_WINDOW) if self.session else 0

    def connected(self, has_session: bool) -> None:
        if self.known_topic and not has_session:
            self.listener.warn(
                f"{self.address.server} has not kept the session, so whatever was published while "
                f"there was no connection is lost."
            )
            self.known_topic = None
        if self.known_topic not in (None, self.topic):
            self.client.unsubscribe(self.known_topic)
        # A retained message is wanted once, and not again at each reconnection.
        if self.is_modern:
            options = self.paho.SubscribeOptions(qos=1, retainHandling=1)
            self.client.subscribe(self.topic, options=options)
        elif self.known_topic != self.topic:
            self.client.subscribe(self.topic, qos=1)
        else:
            self._listen()

    def _subscribed(self, client: Any, data: Any, mid: int, reasons: Any, properties: Any) -> None:
        if reasons[0].is_failure:
            raise DataError(f"{self.address.server} refuses '{self.topic}': {reasons[0]}.")
        if reasons[0].value == 0 and self.session and self.known_topic != self.topic:
            self.listener.warn(
                f"{self.address.server} grants only QoS 0, so a stop loses messages."
            )
        self._listen()

    def _listen(self) -> None:
        if not self._is_announced:
            self.listener.note(f"Listening to {self.name}.")
        self.known_topic, self._is_announced = self.topic, True

    def receive(self, seconds: float) -> list[Message]:
        time.sleep(max(0.0, self._next_read - time.monotonic()))
        self.work(seconds)
        self._next_read = time.monotonic() + GATHER_SECONDS
        if self.wire is None:
            return []
        messages, self.wire.messages = self.wire.messages, []
        if not self.window:
            self.acknowledge([message.ticket for message in messages if message.ticket])
        return messages

    def acknowledge(self, tickets: Sequence[int]) -> None:
        if self.is_up and self.wire and tickets:
            self.wire.acknowledge(tickets)


class Publisher(Connection):
    """Sends each payload until the broker has confirmed it, in order."""

    IN_FLIGHT = 20

    def __init__(self, address: Endpoint, listener: Listener, meanwhile: str = "") -> None:
        if not address.path or set(address.path) & set("+#"):
            raise UsageError(f"{address}: name one topic, as in {address.server}/alarms.")
        self.listener = listener
        self.unsent: deque[tuple[Any, str]] = deque()
        """Each payload that has not been confirmed, after whoever sent it."""
        self._in_flight: deque[int] = deque()
        self._confirmed: set[int] = set()
        super().__init__(address, Outage(address.server, listener, meanwhile))

    def equip(self, client: Any) -> None:
        client.on_publish = self._published

    def connect(self) -> None:
        # A new client, since the old one would itself resend what it had in flight.
        self._in_flight.clear()
        self._confirmed.clear()
        self._make_client(self.paho.MQTTv5 if self.is_modern else self.paho.MQTTv311)
        super().connect()

    def _published(self, client: Any, data: Any, mid: int, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            raise UsageError(f"{self.address.server} refuses '{self.address.path}': {reason}.")
        self._confirmed.add(mid)

    def send(self, payload: str, sender: Any = None) -> None:
        self.unsent.append((sender, payload))
        self._fill()

    def _fill(self) -> None:
        while self._in_flight and self._in_flight[0] in self._confirmed:
            self._confirmed.remove(self._in_flight.popleft())
            self.unsent.popleft()
        while self.is_up and len(self._in_flight) < min(self.IN_FLIGHT, len(self.unsent)):
            payload = self.unsent[len(self._in_flight)][1]
            self._in_flight.append(self.client.publish(self.address.path, payload, qos=1).mid)

    def work(self, seconds: float) -> None:
        super().work(seconds)
        self._fill()

    def flush(self, most: int = 0, patience: float = 5.0) -> None:
        """Work until so few are left, or none has been confirmed for `patience` seconds."""
        deadline = time.monotonic() + patience
        while (left := len(self.unsent)) > most and time.monotonic() < deadline:
            self.work(0.05)
            deadline = deadline if len(self.unsent) == left else time.monotonic() + patience
