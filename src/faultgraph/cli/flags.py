"""The library advises keywords, as in `time_format="unix"`. The command line says them as flags."""

import json
import re
import shlex
import sys
from contextlib import suppress
from typing import Any

from faultgraph.core.wording import printable

_KEYWORD = re.compile(r'`([a-z_]+)=(\.\.\.|True|False|[-+.\de]+|".*?"|\{.*?\}|\[.*?\])`')
_OTHER_NAMES = {"columns": "--input", "inputs": "--input", "output": "-o", "params": "--set"}


def tell(text: str) -> None:
    """Print a message of the library on standard error."""
    with suppress(OSError):
        print(printable(as_flags(text)), file=sys.stderr, flush=True)


def as_flags(text: str) -> str:
    """A message of the library, with a flag for each keyword that `wording.keyword` wrote."""
    return _KEYWORD.sub(_as_flag, text)


def _as_flag(match: re.Match[str]) -> str:
    name, spelt = match.groups()
    flag = _OTHER_NAMES.get(name, f"--{name.replace('_', '-')}")
    if spelt in ("...", "True", "False"):
        return f"--no-{flag[2:]}" if spelt == "False" else flag
    try:
        value = json.loads(spelt, parse_float=str)
    except ValueError:
        return match[0]
    return " ".join(f"{flag} {word}" for word in _words(value))


def _words(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [f"{key}={shlex.quote(str(part))}" for key, part in value.items()]
    return [shlex.quote(str(part)) for part in (value if isinstance(value, list) else [value])]
