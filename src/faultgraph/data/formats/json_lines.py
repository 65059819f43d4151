"""JSON Lines, one object a row. A whole file that is one list of objects, or one of lists, too."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.data.columns import names_a_time
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import LINE, Reader, Types
from faultgraph.data.sniff.decoding import Lines

Record = dict[str, str | None]
ENOUGH = 17
"""Messages of one kind, after which no other kind is awaited."""
_KEY_END = re.compile(rb'" *:')
_NUMBERS: dict[Any, tuple[re.Pattern[str], type]] = {
    pl.Int64: (re.compile(r"-?[0-9]{1,18}"), int),
    pl.Float64: (re.compile(r"-?[0-9]{1,99}(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?"), float),
}
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def is_settled(head: bytes) -> bool:
    """Messages that have a time and differ in their keys may have yet more keys to show."""
    keys = [frozenset(record) for _, record in _records(head, 1, Findings(""))]
    if not keys or not any(map(names_a_time, keys[0])):
        return True
    counts = Counter(keys)
    return max(counts.values()) >= (ENOUGH if len(counts) > 1 else 2 if len(keys[0]) > 2 else 3)


def open_lines(head: bytes, lines: Lines, options: ReadOptions, findings: Findings) -> Reader:
    """The keys of the first records are the columns; a list gives `x[0]`, `x[1]`, ..."""
    description, ended, blocks = "JSON Lines", lines.ended, iter(lines)
    first_line, _, rest = head.lstrip().partition(b"\n")
    first = _load(first_line)
    columns = isinstance(first, dict) and all(isinstance(part, list) for part in first.values())
    spread = first_line.strip() == b"{" or first_line.startswith(b"[")
    if spread or (columns and ended and not rest.strip()):
        head, ended, description = _as_lines(_load(head + b"".join(blocks))), True, "JSON"
    sample = head[: head.find(b"\n", 1 << 18) + 1] or head
    records = _records(sample, 1, Findings(""))
    names = list(dict.fromkeys(name for _, record in records for name in record))
    if not names:
        raise DataError(
            f"{findings.source} holds no rows: expected a JSON object on each line, "
            f'such as {{"u": 0.5, "y": 1.2}}.'
        )

    def batches(types: Types) -> Iterator[pl.DataFrame]:
        line = 1
        for block in chain([head], blocks):
            cells = _plain(block, line, names, types)
            if cells is None:
                records = _records(block, line, findings)
                _tell_new_keys(records, set(names), findings)
            yield _batch(records, names, types) if cells is None else cells
            line += block.count(b"\n")

    complete = ended and len(sample) == len(head)
    reader = Reader(names, _batch(records, names, {}), batches, [description], complete)
    reader.estimate_rows(len(sample), len(head) if ended else lines.source.unpacked_size)
    return reader


def _load(text: bytes) -> Any:
    try:
        return _DECODER.decode(text.decode(json.detect_encoding(text), "surrogatepass"))
    except (ValueError, RecursionError):
        return None


def _as_lines(document: Any) -> bytes:
    if isinstance(document, dict):
        lists = {name: part for name, part in document.items() if isinstance(part, list)}
        document = [dict(zip(lists, row, strict=True)) for row in zip_longest(*lists.values())]
    rows = document if isinstance(document, list) else []
    return "".join(json.dumps(row) + "\n" for row in rows).encode()


def _plain(block: bytes, line: int, names: list[str], types: Types) -> pl.DataFrame | None:
    """The fast way, for flat records with nothing amiss."""
    count = block.count(b"\n")
    if count < 100 or b"[" in block or block.count(b"{") != count:
        return None
    schema = {
        name: pl.Float64 if types.get(at) == pl.Float64 else pl.String
        for at, name in enumerate(names)
    }
    try:
        cells = pl.read_ndjson(block, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    # As many values as keys: none was of another type, and none is under a key that is not known.
    known = sum(count - column.null_count() for column in cells)
    if len(cells) != count or known != len(_KEY_END.findall(block)):
        return None
    cells.columns = [str(at) for at in range(len(names))]
    return cells.insert_column(len(names), pl.Series(LINE, np.arange(line, line + count)))


def _records(block: bytes, line: int, findings: Findings) -> list[tuple[int, Record]]:
    records = []
    for number, text in enumerate(block.split(b"\n")[:-1], line):
        if not text.strip() or text.lstrip().startswith((b"#", b"//", b"```")):
            continue
        record = _load(text)
        if record is None:
            record = _load(re.sub(rb",\s*(\}?)\s*$", rb"\1", text))
        if not isinstance(record, dict):
            advice = f"The first is {excerpt(text.decode(errors='replace'))}."
            findings.add("a line that is no JSON object is read as missing", [number], advice)
            record = {}
        records.append((number, dict(_flat("", record))))
    return records


def _tell_new_keys(records: list[tuple[int, Record]], known: set[str], findings: Findings) -> None:
    for line, record in records:
        for key in sorted(record.keys() - known)[:5]:
            if record[key] is not None:
                what = "a key that the first rows do not have is left out"
                findings.add(what, [line], f"The first is {excerpt(key)}.")


def _flat(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, str | None]]:
    if isinstance(value, dict) and depth < 8:
        for key, part in value.items():
            yield from _flat(f"{name}.{key}" if name else key, part, depth + 1)
    elif isinstance(value, list) and depth < 8:
        for at, part in enumerate(value):
            yield from _flat(f"{name}[{at}]", part, depth + 1)
    else:
        # JSON can spell half of a surrogate pair, which is no text that polars can hold.
        text = None if value is None else str(value).encode(errors="replace").decode()
        yield name.encode(errors="replace").decode(), text


def _batch(records: list[tuple[int, Record]], names: list[str], types: Types) -> pl.DataFrame:
    columns = [
        _column(str(at), [record.get(name) for _, record in records], types.get(at))
        for at, name in enumerate(names)
    ]
    return pl.DataFrame([*columns, pl.Series(LINE, [line for line, _ in records], pl.Int64)])


def _column(name: str, cells: list[str | None], wanted: type[pl.DataType] | None) -> pl.Series:
    """Numbers if all are plain ones. For a few messages, polars would take far longer over it."""
    if wanted in _NUMBERS:
        spelling, number = _NUMBERS[wanted]
        if all(cell is None or spelling.fullmatch(cell) for cell in cells):
            return pl.Series(name, [None if c is None else number(c) for c in cells], wanted)
    return pl.Series(name, cells, pl.String)
