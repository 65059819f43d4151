"""The address of a broker or a server. It never holds a password, so it may be shown and saved."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from faultgraph.core.errors import UsageError, suggest

PASSWORD = "FAULTGRAPH_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883, "opc.tcp": 4840}
FILES = ("password_file", "ca", "certificate", "key", "server_certificate")
# Not urlsplit, for which the wildcard # would begin a fragment.
_PARTS = re.compile(
    r"(?P<scheme>[\w.]+)://(?:(?P<user>[^/]*)@)?(?P<host>\[[\w:.]+\]|[^:/?@]+)(?::(?P<port>\d+))?"
    r"(?:/(?P<path>[^?]*))?(?:\?(?P<query>.*))?"
)


def scheme_of(text: str) -> str | None:
    """The protocol, if a source's name is an address."""
    scheme, mark, _ = text.partition("://")
    return scheme.lower() if mark and scheme.lower() in PORTS else None


@dataclass(frozen=True)
class Endpoint:
    scheme: str
    user: str | None
    host: str
    port: int
    path: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str, schemes: Collection[str], known: Collection[str]) -> "Endpoint":
        """`known` are the options that may follow a question mark. No error repeats the text."""
        parts = _PARTS.fullmatch(text)
        has_password = re.search(r"[?&](password|pass|pwd)=", text) or (
            ":" in (parts["user"] or "") if parts else "@" in text
        )
        if has_password:
            raise UsageError(
                f"An address must not hold a password, as others can read a command line. Put it "
                f"in the variable {PASSWORD}, or end the address with ?password_file=FILE."
            )
        scheme = parts["scheme"].lower() if parts else ""
        if parts is None or scheme not in schemes or not 0 < int(parts["port"] or 1) < 65536:
            forms = " or ".join(f"{each}://HOST:{PORTS[each]}/..." for each in schemes)
            raise UsageError(f"An address looks like {forms}.")
        options = {}
        for pair in filter(None, (parts["query"] or "").split("&")):
            name, _, value = pair.partition("=")
            if name not in known:
                raise UsageError(f"An address has no option '{name}'. {suggest(name, known)}")
            options[name] = unquote(value)
            if name in FILES and not Path(options[name]).is_file():
                raise UsageError(f"The address names no file for its {name}: '{options[name]}'.")
        user, port = unquote(parts["user"] or "") or None, int(parts["port"] or PORTS[scheme])
        return cls(scheme, user, parts["host"], port, parts["path"] or "", options)

    @property
    def server(self) -> str:
        return f"{self.scheme}://{self.host}:{self.port}"

    def __str__(self) -> str:
        return f"{self.server}/{self.path}" if self.path else self.server

    def password(self) -> str | None:
        if "password_file" not in self.options:
            return os.environ.get(PASSWORD)
        try:
            return Path(self.options["password_file"]).read_text(encoding="utf-8").rstrip("\r\n")
        except (OSError, UnicodeError):
            raise UsageError(f"Cannot read {self.options['password_file']} as text.") from None
