"""InfluxDB line protocol, as a long table: `pump,site=a flow=1.5,on=t 1700000000000000000`."""

import re
from collections.abc import Iterator
from itertools import chain

import polars as pl

from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import LINE, Reader, Types
from faultgraph.data.sniff.decoding import Lines

_WORD = r"(?:[^\s,=\\]|\\.)+"
_FIELD = re.compile(rf'({_WORD})=("(?:[^"\\]|\\.)*"|[^\s,"]+)')
_POINT = re.compile(
    rf"\s*(?P<name>{_WORD})(?P<tags>(?:,{_WORD}={_WORD})*) +"
    rf"(?P<fields>{_FIELD.pattern}(?:,{_FIELD.pattern})*) +(?P<time>-?\d{{1,19}})\s*"
)
_TAG = re.compile(rf",({_WORD})=({_WORD})")
_FLAGS = {"t": "1", "true": "1", "f": "0", "false": "0"}


def is_settled(head: bytes) -> bool:
    return True


def open_lines(head: bytes, lines: Lines, options: ReadOptions, findings: Findings) -> Reader:
    """The keys of the first points' tags are columns, so that they can tell assets apart."""
    first = head[: head.find(b"\n", 1 << 16) + 1] or head
    points = filter(None, map(_POINT.fullmatch, first.decode().split("\n")))
    keys = sorted({key for point in points for key, _ in _TAG.findall(point["tags"])})
    names = ["_time", "_measurement", *map(_plain, keys), "_field", "_value"]

    def batches(types: Types) -> Iterator[pl.DataFrame]:
        line = 1
        for block in chain([head], lines):
            yield _batch(block, line, keys, findings)
            line += block.count(b"\n")

    sample = _batch(first, 1, keys, Findings(""))
    complete = lines.ended and len(first) == len(head)
    reader = Reader(["time", *names[1:]], sample, batches, ["InfluxDB line protocol"], complete)
    reader.time, reader.tag_columns = 0, names[1:-1]
    return reader


def _batch(block: bytes, first: int, keys: list[str], findings: Findings) -> pl.DataFrame:
    rows = []
    for line, text in enumerate(block.decode().split("\n")[:-1], first):
        if point := _POINT.fullmatch(text):
            tags = dict(_TAG.findall(point["tags"]))
            known = [_plain(tags.pop(key, "")) for key in keys]
            series = _plain(".".join([point["name"], *(tags[key] for key in sorted(tags))]))
            time = _microseconds(point["time"])
            for field, value in _FIELD.findall(point["fields"]):
                rows.append((time, series, *known, _plain(field), _value(value), line))
        elif text.strip() and not text.lstrip().startswith("#"):
            advice = f"The first is {excerpt(text)}."
            findings.add("a line that is no point with a time is skipped", [line], advice)
    texts = {str(at): pl.String for at in range(1, len(keys) + 4)}
    frame = pl.DataFrame(rows, schema={"0": pl.Int64, **texts, LINE: pl.Int64}, orient="row")
    return frame.with_columns(pl.col("0").cast(pl.Datetime("us", "UTC")))


def _plain(word: str) -> str:
    return re.sub(r'\\([ ,="\\])', r"\1", word) if "\\" in word else word


def _value(text: str) -> str:
    if text.startswith('"'):
        return _plain(text[1:-1])
    return _FLAGS.get(text.lower()) or text.rstrip("iu")


def _microseconds(stamp: str) -> int:
    """A file does not state its precision. Only one of the four gives a date of our age."""
    digits = len(stamp.lstrip("-"))
    if digits > 17:
        return int(stamp) // 1000
    return int(stamp) * (1 if digits > 14 else 1000 if digits > 11 else 1_000_000)
