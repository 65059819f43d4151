"""Params as the text of a table or a diagram."""

from typing import Any


def as_text(value: Any) -> str:
    if hasattr(value, "tolist"):
        return as_text(value.tolist())
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, bool) or value is None:
        return "null" if value is None else str(value).lower()
    return " ".join(str(value).split())
