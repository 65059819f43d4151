"""Stands between paho and its socket, and takes the messages out of the bytes in bulk.

paho makes three system calls and a table of all MQTT's properties for each message, which alone
is more time than a monitor has. It still gets every other packet, and keeps the session.
"""

import selectors
import ssl
import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from faultgraph.runtime.network.link import Message

MOST_AT_ONCE = 1 << 18
"""Bytes that one read takes. All beyond wait in the socket and at the broker."""
_PUBLISH, _PUBACK, _RESENT, _QOS_1, _QOS_2 = 0x30, 0x40, 0x08, 0x02, 0x04
_PING_ANSWER = b"\xd0\x00"
# `select` refuses a socket beyond the 1,024th open file, which a fleet soon has.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedSocket:
    """To paho it is a socket. Only `exchange` reads and writes the real one."""

    def __init__(self, line: Any, has_properties: bool) -> None:
        self._line, self._has_properties = line, has_properties
        self.fileno, self.setblocking = line.fileno, line.setblocking
        self.messages: list[Message] = []
        self._unread, self._for_paho, self._unsent = bytearray(), bytearray(), bytearray()
        self._has_ended = False

    def recv(self, size: int) -> bytes:
        if not (self._for_paho or self._has_ended):
            raise BlockingIOError
        taken = bytes(self._for_paho[:size])
        del self._for_paho[:size]
        return taken

    def send(self, packet: bytes) -> int:
        self._unsent += packet
        self._flush()
        return len(packet)

    def pending(self) -> bool:
        """Whether paho has something to read, if only the end."""
        return bool(self._for_paho) or self._has_ended

    def close(self) -> None:
        self._flush()
        self._line.close()

    def acknowledge(self, tickets: Iterable[int]) -> None:
        self.send(b"".join([struct.pack(">BBH", _PUBACK, 2, ticket) for ticket in tickets]))

    def exchange(self, seconds: float) -> None:
        """Write and read what can be, having waited at most so long for it."""
        line, before = self._line, len(self._unread)
        if not (isinstance(line, ssl.SSLSocket) and line.pending()):
            with _Selector() as selector:
                selector.register(
                    line, selectors.EVENT_READ | selectors.EVENT_WRITE * bool(self._unsent)
                )
                selector.select(seconds)
        self._flush()
        try:
            while not self._has_ended and len(self._unread) - before < MOST_AT_ONCE:
                self._unread += (part := line.recv(1 << 16))
                self._has_ended = not part
        except _NOT_NOW:
            pass
        except OSError:
            self._has_ended = True
        if len(self._unread) > before:
            try:
                self._split()
            except ValueError:  # It is no MQTT.
                self._has_ended = True

    def _flush(self) -> None:
        # If the line is gone, the next read will tell.
        with suppress(OSError):
            while self._unsent:
                del self._unsent[: self._line.send(self._unsent)]

    def _split(self) -> None:
        """Deal out the packets that are whole."""
        data, start, count = self._unread, 0, len(self.messages)
        while True:
            try:
                size, body = _number(data, start + 1)
            except IndexError:
                break
            if (end := body + size) > len(data):
                break
            if data[start] & (0xF0 | _QOS_2) == _PUBLISH:
                self.messages.append(self._message(data[start], bytes(data[body:end])))
            else:
                self._for_paho += data[start:end]
            start = end
        del data[:start]
        if len(self.messages) > count:
            # paho must hear that the broker lives, though its own answer may wait behind a backlog.
            self._for_paho += _PING_ANSWER

    def _message(self, flags: int, body: bytes) -> Message:
        try:
            at = 2 + (body[0] << 8 | body[1])
            topic, ticket = body[2:at].decode(errors="replace"), 0
            if flags & _QOS_1:
                ticket, at = body[at] << 8 | body[at + 1], at + 2
            if self._has_properties:
                at = sum(_number(body, at))
        except IndexError:
            raise ValueError from None
        return Message(topic, body[at:], ticket, bool(flags & _RESENT))


def _number(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """A length of seven bits a byte, and where it ends."""
    if data[at] < 0x80:
        return data[at], at + 1
    number = 0
    for place in range(4):
        number |= (data[at + place] & 0x7F) << 7 * place
        if data[at + place] < 0x80:
            return number, at + place + 1
    raise ValueError
