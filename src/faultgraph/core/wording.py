"""Small pieces of text that messages, tables and pictures share."""

import json
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Such as `1 alarm` and `2,000 alarms`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(items: Sequence[str], most: int) -> str:
    """The first items between commas, and a count of the rest."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def keyword(name: str, value: object = ...) -> str:
    """An argument as advice, such as `time_format="unix"`. The command line shows it as a flag."""
    is_plain = value is ... or isinstance(value, bool)
    spelt = (
        str(value).replace("Ellipsis", "...") if is_plain else json.dumps(value, ensure_ascii=False)
    )
    return f"`{name}={spelt}`"


def one_line(text: str) -> str:
    """A user's text, with a blank for each line end and control character."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def printable(text: str) -> str:
    """A user's text with its control characters spelt out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
