"""What the page asks: an action, and what it is looking at."""

import json
from dataclasses import dataclass, field, fields
from typing import Self


@dataclass
class PageRequest:
    @classmethod
    def parse(cls, body: bytes) -> Self:
        """Raises ValueError for anything that the page would not send."""
        given, usual = json.loads(body), cls()
        kinds = {each.name: type(getattr(usual, each.name)) for each in fields(cls)}
        if not isinstance(given, dict):
            raise ValueError("expected a JSON object")
        for name, value in given.items():
            is_odd_list = type(value) is list and any(type(item) is not str for item in value)
            if type(value) is not kinds.get(name) or is_odd_list:
                raise ValueError(f"unknown or mistyped field {name!r}")
        return cls(**given)


@dataclass
class Request(PageRequest):
    action: str = "look"
    name: str = ""
    """The param, signal or nested graph that the action is about."""
    text: str = ""
    number: int = 1
    start: int = 0
    stop: int = 2**53
    """The samples that the plots span."""
    pixels: int = 1000
    """The width of the plots."""
    kind: str = ""
    """What the inspector shows: a `block`, a `signal`, or the `why` of a signal or an alarm."""
    subject: str = ""
    seen: dict[str, str] = field(default_factory=dict)
    """The stamp of each part that the page has. Only the others are sent."""
