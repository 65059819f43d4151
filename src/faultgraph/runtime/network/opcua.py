"""A subscription to the variables of an OPC UA server. asyncua works in a thread of its own."""

import asyncio
import fnmatch
import json
import logging
import queue
import re
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from faultgraph.core.errors import DataError, FaultgraphError, UsageError, import_extra, suggest
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.network.address import PASSWORD, Endpoint
from faultgraph.runtime.network.link import Link, Message, Outage

SCHEMES = ("opc.tcp",)
SECURITY = ("certificate", "key", "server_certificate")
OPTIONS = ("password_file", *SECURITY, "policy")
POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
PUBLISH_MILLISECONDS = 50
SERVER_QUEUE = 10_000
"""Changes of one variable that the server is asked to keep between two deliveries."""
MOST_WAITING = 200_000
MOST_NODES = 10_000
QUIET = 0.01
"""Seconds without a reading that end a delivery, which comes by variable and not by time."""
NODE_ID = re.compile(r"(ns=\d+;)?[isgb]=.+")
_OVERFLOW = 0x480


def import_asyncua() -> Any:
    # It logs each lost connection with a traceback. Here that is told once.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    return import_extra("asyncua", "opcua")


class Subscription(Link):
    """Each change comes as a message with its source's time, a tag and a value.

    `wanted` are node ids, browse paths, names or globs. One of the `optional` that fits no
    variable is passed over, and if that leaves none, all are taken.
    """

    def __init__(
        self,
        address: Endpoint,
        listener: Listener,
        wanted: Sequence[str],
        optional: Sequence[str] = (),
        is_patient: bool = False,
    ) -> None:
        super().__init__()
        self.asyncua, self.address, self.name = import_asyncua(), address, str(address)
        self.listener, self.wanted, self.optional = listener, wanted, optional
        self.is_patient = is_patient
        self.tags: dict[Any, str] = {}
        """By the id of each node."""
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._readings: queue.Queue[tuple[datetime, str, Any]] = queue.Queue(MOST_WAITING)
        self._has_lost = False
        self._is_closed = threading.Event()
        self._outage = Outage(address.server, _Relay(self._events), " Changes meanwhile are lost.")
        self._thread = threading.Thread(target=lambda: asyncio.run(self._keep_up()), daemon=True)
        self._thread.start()
        try:
            while not (self.connections or listener.is_stopped):
                time.sleep(0.02)
                self._tell()
        except BaseException:
            self.close()
            raise
        self.guesses["tags"] = {tag: tag for tag in self.tags.values()}

    def _tell(self) -> None:
        while not self._events.empty():
            event = self._events.get()
            if isinstance(event, Exception):
                raise event
            (self.listener.warn if event[0] else self.listener.note)(event[1])

    async def _keep_up(self) -> None:
        while not self._is_closed.is_set():
            try:
                await self._session()
            except Exception as error:  # asyncua fails in many ways, and a later attempt may not.
                if (refusal := self._refusal(error)) is not None:
                    self._events.put(refusal)
                    return
                self._outage.failed(_reason(error))
            while self._outage.wait and not self._is_closed.is_set():
                await asyncio.sleep(0.05)

    def _refusal(self, error: Exception) -> FaultgraphError | None:
        """What no later attempt would mend, if it never was connected."""
        if self.connections:
            return None
        if isinstance(error, FaultgraphError):
            return error
        if not isinstance(error, OSError):
            return DataError(
                f"{self.address.server} refuses the connection: {_reason(error)}. It may want a "
                f"user, as in opc.tcp://USER@HOST with the password in the variable {PASSWORD}, or "
                f"?certificate=FILE&key=FILE&server_certificate=FILE."
            )
        failure = DataError(f"No connection to {self.address.server}: {_reason(error)}.")
        return None if self.is_patient else failure

    async def _session(self) -> None:
        ua, client = self.asyncua.ua, await self._client()
        async with client:
            tags = await self._find(client)
            self.tags = tags
            subscription = await client.create_subscription(PUBLISH_MILLISECONDS, self)
            # By default a value that repeats is not sent, and a steady signal would look silent.
            always = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp)
            requests = [
                ua.MonitoredItemCreateRequest(
                    ua.ReadValueId(node, ua.AttributeIds.Value),
                    ua.MonitoringMode.Reporting,
                    ua.MonitoringParameters(handle, 0.0, always, SERVER_QUEUE, True),
                )
                for handle, node in enumerate(tags, 1)
            ]
            results = await subscription.create_monitored_items(requests)
            for tag, result in zip(tags.values(), results, strict=True):
                if isinstance(result, ua.StatusCode):
                    raise DataError(f"{self.name}: cannot subscribe to '{tag}': {result.name}.")
            self._outage.ended()
            self.connections += 1
            while not self._is_closed.is_set():
                await asyncio.sleep(0.1)
                await client.check_connection()

    async def _client(self) -> Any:
        address, options = self.address, self.address.options
        client = self.asyncua.Client(str(address), timeout=10, watchdog_intervall=5)
        if address.user:
            client.set_user(address.user)
            client.set_password(address.password() or "")
        if options.keys() - {"password_file"}:
            from asyncua.crypto import security_policies, uacrypto
            from cryptography import x509

            policy = options.get("policy", POLICIES[0])
            if policy not in POLICIES:
                raise UsageError(f"There is no policy '{policy}'. {suggest(policy, POLICIES)}")
            if not set(SECURITY) <= options.keys():
                raise UsageError(
                    "A secure address names a certificate, key and server_certificate."
                )
            # A server checks that the client is the application which its certificate names.
            for extension in (
                await uacrypto.load_certificate(*_pem_or_der(options["certificate"]))
            ).extensions:
                if isinstance(extension.value, x509.SubjectAlternativeName):
                    uris = extension.value.get_values_for_type(x509.UniformResourceIdentifier)
                    client.application_uri = next(iter(uris), client.application_uri)
            own, key, servers = (
                uacrypto.CertProperties(*_pem_or_der(options[n])) for n in SECURITY
            )
            await client.set_security(
                getattr(security_policies, f"SecurityPolicy{policy}"),
                own,
                key,
                server_certificate=servers,
            )
        return client

    async def _find(self, client: Any) -> dict[Any, str]:
        if self.tags:
            return self.tags
        ids = [text for text in self.wanted if NODE_ID.fullmatch(text)]
        tags = {self.asyncua.ua.NodeId.from_string(text): text for text in ids}
        if ids and len(ids) == len(self.wanted) and not self.optional:
            return tags
        paths = await self._browse(client)
        lasts = [path.rpartition("/")[2] for path in paths]
        names = {
            p: last if lasts.count(last) == 1 else p for p, last in zip(paths, lasts, strict=True)
        }
        for text in [*(text for text in self.wanted if text not in ids), *self.optional]:
            plain = re.sub(r"(^|/)\d+:", r"\1", text).removeprefix("/").removeprefix("Objects/")
            exact = [
                path
                for path in paths
                if plain.casefold() in (path.casefold(), names[path].casefold())
            ]
            patterns = (text.casefold(), f"{text.casefold()}[[]*]")
            alike = [
                p
                for p in paths
                if any(fnmatch.fnmatchcase(names[p].casefold(), e) for e in patterns)
            ]
            if not (exact or alike or text in self.optional):
                hint = suggest(text, dict.fromkeys([*names.values(), *paths]))
                raise DataError(f"{self.name} has no variable '{text}'. {hint}")
            tags |= {paths[exact[0]]: text} if exact else {paths[p]: names[p] for p in alike}
        if not (tags or paths):
            raise DataError(f"{self.name} has no variables.")
        return tags or {node: names[path] for path, node in paths.items()}

    async def _browse(self, client: Any) -> dict[str, Any]:
        """The variables under Objects, but for the server's own, by their paths."""
        ua, found, seen = self.asyncua.ua, {}, set()
        pending = [("", client.nodes.objects)]
        for folder, node in pending:
            for child in await node.get_children_descriptions():
                node_id = ua.NodeId(
                    child.NodeId.Identifier, child.NodeId.NamespaceIndex, child.NodeId.NodeIdType
                )
                if node_id.NamespaceIndex == 0 or node_id in seen:
                    continue
                seen.add(node_id)
                path = f"{folder}{child.BrowseName.Name}"
                if child.NodeClass == ua.NodeClass.Variable:
                    found[path] = node_id
                elif child.NodeClass == ua.NodeClass.Object:
                    pending.append((f"{path}/", client.get_node(node_id)))
            if len(seen) > MOST_NODES:
                raise DataError(
                    f"{self.name} has over {MOST_NODES:,} nodes. Name yours by their ids."
                )
        return found

    def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        """asyncua calls it for each change."""
        change = data.monitored_item.Value
        status = change.StatusCode.value if change.StatusCode else 0
        if status == self.asyncua.ua.StatusCodes.BadWaitingForInitialData:
            return
        is_bad = status >> 31 or not isinstance(value, int | float | str)
        stamp = change.SourceTimestamp or change.ServerTimestamp or datetime.now(UTC)
        value = None if is_bad else int(value) if isinstance(value, bool) else value
        has_lost = status & _OVERFLOW == _OVERFLOW or self._readings.full()
        if has_lost and not self._has_lost:
            self._events.put((True, f"{self.name} changes faster than it is taken: some is lost."))
        self._has_lost |= has_lost
        with suppress(queue.Full):
            self._readings.put_nowait((stamp.replace(tzinfo=UTC), self.tags[node.nodeid], value))

    def status_change_notification(self, status: Any) -> None:
        """`check_connection` tells the same."""

    def receive(self, seconds: float) -> list[Message]:
        self._tell()
        readings: list[tuple[datetime, str, Any]] = []
        with suppress(queue.Empty):
            while len(readings) < MOST_WAITING:
                readings.append(self._readings.get(timeout=QUIET if readings else seconds))
        readings.sort(key=lambda reading: reading[0])
        return [_message(*reading) for reading in readings]

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join(2)


class _Relay(Listener):
    """Hands what the other thread says to the run's own."""

    def __init__(self, events: "queue.SimpleQueue[Any]") -> None:
        self.events = events

    def note(self, text: str) -> None:
        self.events.put((False, text))

    def warn(self, text: str) -> None:
        self.events.put((True, text))


def _pem_or_der(path: str) -> tuple[bytes, str]:
    """asyncua would go by the file's name."""
    content = Path(path).read_bytes()
    return content, "pem" if b"-----BEGIN" in content else "der"


def _message(stamp: datetime, tag: str, value: Any) -> Message:
    record = {"time": stamp.isoformat(timespec="microseconds"), "tag": tag, "value": value}
    return Message(tag, json.dumps(record).encode())


def _reason(error: Exception) -> str:
    return (str(getattr(error, "strerror", None) or error) or type(error).__name__).rstrip(".")
