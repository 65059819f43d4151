"""Open a text as a table: in a format that its start shows, or else delimited."""

import re
import time
from functools import partial
from itertools import chain
from typing import cast

import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data import registry
from faultgraph.data.findings import Findings
from faultgraph.data.formats.delimited import Body
from faultgraph.data.formats.wrapped import is_wrapped, unwrapped
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import Batches, Reader
from faultgraph.data.sniff.cells import BLANKS, NO_SEPARATOR, Kind, join_quoted, split
from faultgraph.data.sniff.contents import content_of
from faultgraph.data.sniff.decoding import Lines
from faultgraph.data.sniff.layout import RUN, Layout, find_layout
from faultgraph.data.sniff.numbers import plain_number

HEAD_LINES = 2000
SAMPLE_BYTES = 1 << 20
WRAPPED_SAMPLE_BYTES = 10_000
MOST_SETTINGS = 100
GRACE = 0.15
"""Seconds for which more of a live source is awaited, once its first bytes have come."""
_SEPARATED = {
    ",": "separated by commas",
    ";": "separated by semicolons",
    "\t": "separated by tabs",
    BLANKS: "separated by blanks",
    NO_SEPARATOR: "one column",
}
_INTERVAL = re.compile(
    r"(?i)\b(?:delta[_ ]?[xt]|dt|sampl(?:e|ing)[_ ]?(?:interval|period)(?: \(s\))?)"
    r"[\s\"=:;,]+(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|\.\d+)(?![.,:]?\d)"
    r"\s*(?:s|sec|seconds)?\b(?! *[a-zµμ])"
)


def open_text(lines: Lines, options: ReadOptions, findings: Findings) -> Reader | list[Reader]:
    """Find the table in the start of a text, and return a reader for all of it."""
    head = _read_head(lines, options)
    if known := _format_of(head, lines, options):
        return cast(Reader | list[Reader], known.load().open_lines(head, lines, options, findings))
    return open_delimited(head, lines, options, findings)


def open_delimited(head: bytes, lines: Lines, options: ReadOptions, findings: Findings) -> Reader:
    blocks = iter(lines)
    text = _first_lines(head, options)
    layout = find_layout(text, options, findings.source)
    body = b"".join(head.split(b"\n", layout.start)[layout.start :])
    blocks = chain([body], blocks)
    description = _describe(layout, lines.encoding)
    wrapped = options.wrapped
    if wrapped is None:
        wrapped = is_wrapped(layout, text, body if lines.ended else None, findings.source)
    if wrapped:
        description.append(f"one signal wrapped {layout.typical.filled} values to a line")
        sample = _lines_up_to(body, WRAPPED_SAMPLE_BYTES)
        first = next(unwrapped(iter([sample]), layout, Findings("")))
        reader = Reader([""], first, lambda _: unwrapped(blocks, layout, findings), description)
    else:
        sample = _lines_up_to(body, SAMPLE_BYTES)
        batches = partial(Body(layout, findings).batches, blocks, source=lines.source)
        reader = _delimited(layout, sample, batches, description, findings.source)
        reader.further = lambda column: [
            cell
            for line in lines.source.probes()
            for cell in split(line, layout.separator)[column:][:1]
        ]
        _doubt(layout, options, findings)
    reader.complete = lines.ended and len(sample) == len(body)
    reader.separator = layout.separator
    reader.estimate_rows(len(sample), len(body) if lines.ended else lines.source.unpacked_size)
    reader.interval = _stated_interval(text[: layout.start], layout.separator)
    return reader


def _read_head(lines: Lines, options: ReadOptions) -> bytes:
    """As much as it takes to know the layout: a block of a file, or a few lines of a pipe."""
    head, since, tried = b"", None, 0
    for block in lines:
        head += block
        if lines.ended or head.count(b"\n") >= HEAD_LINES + (options.skip or 0):
            break
        if lines.source.at_file_end and head.count(b"\n") > 1:
            break
        if not head or not lines.source.live:
            if len(head) > 8 * SAMPLE_BYTES:
                break
            continue
        since = since or time.monotonic()
        if len(head) > tried and time.monotonic() - since > GRACE:
            tried = len(head)
            known = _format_of(head, lines, options)
            if known.load().is_settled(head) if known else _is_settled(head, options):
                break
    return head


def _lines_up_to(text: bytes, size: int) -> bytes:
    return text[: text.find(b"\n", size) + 1] or text


def _describe(layout: Layout, encoding: str | None) -> list[str]:
    header = layout.header.line
    parts = [_SEPARATED.get(layout.separator, f"separated by {layout.separator!r}")]
    if encoding:
        parts.append(f"encoding {encoding}")
    parts.append("no header" if header is None else f"names on line {header + 1}")
    if layout.start > (0 if header is None else header + 1):
        parts.append(f"data from line {layout.start + 1}")
    return parts


def _stated_interval(settings: list[str], separator: str) -> float | None:
    text = "\n".join(settings)
    stated = _INTERVAL.search(text.replace(",", ";") if separator == "," else text)
    interval = plain_number(stated[1]) if stated else 0.0
    return interval if 0 < interval < 1e9 else None


def _format_of(head: bytes, lines: Lines, options: ReadOptions) -> registry.Format | None:
    known = registry.find(registry.TEXT, head, lines.source.path)
    return None if options.skip and known and known.module != "json_lines" else known


def _first_lines(head: bytes, options: ReadOptions) -> list[str]:
    most = HEAD_LINES + (options.skip or 0)
    lines = [line.decode(errors="replace") for line in head.split(b"\n", most)[:-1]]
    return join_quoted(lines)


def _is_settled(head: bytes, options: ReadOptions) -> bool:
    """Whether the few lines that a slow source has sent are a table, and not yet its settings."""
    try:
        layout = find_layout(_first_lines(head, options), options, "")
    except DataError:
        return False
    kinds = layout.typical.kinds
    if layout.header.line is not None and Kind.STATUS not in kinds and Kind.EMPTY not in kinds:
        return kinds[0] is not Kind.WORD or layout.header.line == 0 or len(layout.sample) >= 30
    if kinds == (Kind.NUMBER,) and not layout.above:
        return True
    return len(layout.sample) >= (30 if kinds[0] is Kind.WORD else RUN - 1)


def _delimited(
    layout: Layout, sample: bytes, batches: Batches, description: list[str], source: str
) -> Reader:
    # The sample is read again with the rest, and only then are its oddities counted.
    body = Body(layout, Findings(source))
    cells, *_ = body.parse(sample or b"\n", layout.start + 1, {})
    names = [" ".join(name.split()) for name in layout.header.names[: body.width]]
    reader = Reader(names + [""] * (body.width - len(names)), cells, batches, description)
    reader.aliases = layout.header.aliases
    if layout.header.line is None:
        reader.margin = _margin([cells[str(at)] for at in range(body.width)])
    return reader


def _margin(columns: list[pl.Series]) -> frozenset[int]:
    """Settings beside the data: a column of labels and those after it, which all run out early."""
    margin: set[int] = set()
    for at, cells in enumerate(columns):
        runs_out = cells.count() and cells[-1] is None and not cells[MOST_SETTINGS:].count()
        if runs_out and (at - 1 in margin or content_of(cells) == "text"):
            margin.add(at)
    return frozenset(margin)


def _doubt(layout: Layout, options: ReadOptions, findings: Findings) -> None:
    """Say where the layout could well be another."""
    typical = layout.typical
    skipped = [
        row.number + 1
        for row in layout.above
        if (row.kinds == typical.kinds or (len(row.shape) > 1 and row.spans(typical)))
        and not row.is_comment
        and row.number != layout.header.line
        and not row.words
    ]
    if skipped:
        advice = f"If it belongs to the table, give {keyword('skip')} and {keyword('header')}."
        findings.add("a line of numbers above the table is skipped", skipped, advice)
    if options.separator or options.decimal or (layout.has_axis and layout.separator == ","):
        return
    if layout.separator != NO_SEPARATOR and (layout.separator, layout.header.line) != (",", None):
        return
    lines = [row.line.strip() for row in layout.sample]
    if all(re.fullmatch(r"-?\d+,\d+", line) for line in lines):
        readings = ["two columns", "one number with a decimal comma"]
        flags = [keyword("separator", ","), keyword("decimal", ",")]
        if layout.separator == NO_SEPARATOR:
            if not layout.has_axis:
                return
            readings.reverse()
        findings.add(
            f"a line such as {lines[0]!r} is read as {readings[0]}, but could be {readings[1]}",
            advice=f"Give {flags[0]} or {flags[1]}",
        )
