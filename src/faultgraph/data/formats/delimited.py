"""Delimited text as batches of cells, with every line that is no row accounted for."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.data.columns import fold, names_a_time
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.reader import LINE, Types
from faultgraph.data.sniff.cells import BLANKS, DATA, TOUCHING, Kind, field_pattern, join_quoted
from faultgraph.data.sniff.headers import Row
from faultgraph.data.sniff.layout import Layout
from faultgraph.data.source import Source

_SUMMARY = r"(?i)^\W*((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|min(imum)?|max(imum)?)"
_SUMMARY += r"\W*$"
_ROW, _EMPTY, _SPOILT, _NO_ROW, _OTHER_HEADER = range(5)


class Body:
    """The lines of a table below its header."""

    def __init__(self, layout: Layout, findings: Findings) -> None:
        self.layout = layout
        self.findings = findings
        self.width = max(layout.width, layout.header.filled)
        self._anchor = layout.typical.shape[0]
        self._above = {_key(row) for row in layout.above if row.words and not row.is_comment}
        # Settings that come again before each segment keep their labels, but not their values.
        settings = [row for row in layout.above if row.kinds[0] is Kind.WORD and row.shape]
        is_labelled = layout.typical.kinds[0] is Kind.WORD
        self._settings = set() if is_labelled else {row.cells[0] for row in settings}
        self._names = {fold(name) for name in layout.header.names if name}
        names = layout.header.names[self._anchor : self._anchor + 1]
        self._has_axis = layout.has_axis or any(map(names_a_time, names))
        self._has_margin = layout.typical.kinds[0] is Kind.EMPTY and bool(self._names)
        # In one column, a blank line is an empty cell, unless the text is double-spaced.
        self._blank_is_cell = self.width == 1 and not layout.double_spaced

    def batches(
        self, blocks: Iterator[bytes], types: Types, source: Source
    ) -> Iterator[pl.DataFrame]:
        """A batch for each block. `types`, which may change meanwhile, saves a conversion."""
        line, restarts = self.layout.start + 1, source.restarts
        held: list[int] = []
        for block in blocks:
            if restarts != source.restarts:
                line, restarts, held = 1, source.restarts, []
            if not block:
                yield pl.DataFrame()
                continue
            cells, empty, refusal = self.parse(block, line, types)
            line += _count(block, "\n")
            # Empty rows are missing samples amid the data, but only padding after it.
            last = len(cells)
            while empty and last and cells[LINE][last - 1] == empty[-1]:
                last -= 1
                empty.pop()
            if last and held:
                padding = pl.DataFrame({LINE: held}, schema={LINE: pl.Int64})
                yield pl.concat([cells.clear(), padding], how="diagonal")
                held = []
            held += cells[LINE][last:].to_list()
            yield cells[:last]
            if refusal:
                raise refusal

    def parse(
        self, block: bytes, line: int, types: Types
    ) -> tuple[pl.DataFrame, list[int], DataError | None]:
        """The rows of a block that starts at `line`, and the lines of those that are empty.

        Where the table cannot go on, they are the rows before that place, and an error follows.
        """
        count = _count(block, "\n")
        cells, lines = self._regular(block, count, types), None
        if cells is None:
            lines = block.decode(errors="replace").split("\n")[:-1]
            cells, ragged = self._ragged(join_quoted(lines) if b'"' in block else lines)
            suspects = np.flatnonzero((self._suspects(cells) | ragged).to_numpy())
        else:
            suspects = np.flatnonzero(self._suspects(cells).to_numpy())
        cells = cells.with_columns(pl.Series(LINE, np.arange(line, line + count)))
        if not len(suspects):
            return cells, [], None
        lines = lines or block.decode(errors="replace").split("\n")
        verdicts, refusal = np.full(count, _ROW), None
        for at in suspects:
            verdicts[at] = self._judge(Row(lines[at], self.layout.separator, line + int(at)))
            if verdicts[at] == _OTHER_HEADER:
                verdicts[at:] = _NO_ROW
                refusal = DataError(
                    f"{self.findings.source}, line {line + at}: a new header names other columns, "
                    f"or another order: {excerpt(lines[at])}. Split the file there."
                )
                break
        if (verdicts == _SPOILT).any():
            kept = pl.Series(verdicts != _SPOILT)
            timed = [str(self._anchor)] if self._has_axis else []
            cells = cells.with_columns(pl.when(kept).then(pl.exclude(LINE, *timed)).name.keep())
        empty = (line + np.flatnonzero(verdicts == _EMPTY)).tolist()
        return cells.filter(pl.Series(verdicts != _NO_ROW)), empty, refusal

    def _regular(self, block: bytes, count: int, types: Types) -> pl.DataFrame | None:
        """The fast way, for a block in which every line has all its cells."""
        separator, width = self.layout.separator, self.layout.width
        if _count(block, separator) != count * (width - 1):
            return None
        if separator == BLANKS and (b"\t" in block or b"  " in block or b"\n " in b"\n" + block):
            return None
        for attempt in (types, {}) if types else ({},):
            schema = {str(column): attempt.get(column, pl.String) for column in range(width)}
            try:
                # Polars takes a blank first line for a table without columns.
                cells = pl.read_csv(
                    separator.join(schema).encode() + b"\n" + block,
                    separator=separator,
                    schema=schema,
                )
            except pl.exceptions.PolarsError:
                continue
            absent = [pl.lit(None, pl.String).alias(str(at)) for at in range(width, self.width)]
            return (
                (cells.with_columns(absent) if absent else cells) if len(cells) == count else None
            )
        return None

    def _ragged(self, lines: list[str]) -> tuple[pl.DataFrame, pl.Series]:
        """Split line by line, so that a stray quote or separator harms only its own row."""
        separator = self.layout.separator
        text = pl.Series(lines, dtype=pl.String)
        cell = pl.all()
        if separator == BLANKS:
            text = text.str.replace(" # .*", "").str.replace_all(TOUCHING, " $1")
            fields = text.str.extract_all(field_pattern(separator))
        elif any('"' in line for line in lines):
            fields = (text + separator).str.extract_all(field_pattern(separator))
            cell = cell.str.strip_suffix(separator)
        else:
            fields = text.str.split(separator)
        cells = pl.DataFrame(
            {str(at): fields.list.get(at, null_on_oob=True) for at in range(self.width)}
        )
        cell = cell.str.strip_chars().str.replace(r'^"(.*)"$', "$1").str.replace_all('""', '"')
        return cells.select(cell.replace("", None)), fields.list.len() != self.layout.width

    def _suspects(self, cells: pl.DataFrame) -> pl.Series:
        """The rows that need a closer look: few, in any ordinary file."""
        anchor, first = cells[str(self._anchor)], cells["0"]
        suspects = anchor.is_null()
        if anchor.dtype == pl.String:
            begins = r'^[\s"]*([-+.,]?[0-9]|[A-Za-z]{3,9}[ -][0-9].*[0-9])'
            suspects |= ~anchor.str.contains(begins).fill_null(False)
        if self._anchor and first.dtype == pl.String:
            pattern = r"\S" if self._has_margin else rf"{_SUMMARY}|^\s*(#|%|//|!)"
            suspects |= first.str.contains(pattern).fill_null(False)
        return suspects

    def _judge(self, row: Row) -> int:
        typical = self.layout.typical
        if row.is_comment:
            return _NO_ROW
        if not row.filled:
            if row.is_blank:
                return _EMPTY if self._blank_is_cell and not row.line else _NO_ROW
            if self._has_axis or self._has_margin or not row.spans(typical):
                return _NO_ROW
            return _ROW if '""' in row.line and self.width == 1 else _EMPTY
        if _key(row) in self._above or row.cells[0] in self._settings:
            return self._skip(row, "a repeated header line is skipped")
        if len(self._names & set(map(fold, row.words))) > 1:
            return _OTHER_HEADER
        kinds = [row.kinds[column] for column in typical.shape if column < len(row.kinds)]
        has_data = any(kind in DATA for kind in kinds)
        if re.match(_SUMMARY, row.cells[0]) and not re.match(_SUMMARY, typical.cells[0]):
            return self._skip(row, "a row of totals is skipped")
        label = row.cells[self._anchor] if kinds and kinds[0] is Kind.WORD else ""
        if (
            (not row.spans(typical) and not has_data)
            or (self._has_margin and row.kinds[0] is Kind.WORD)
            or (label and row.filled > self.width and len(row.words) > len(row.shape))
            or (self._has_axis and label and not (has_data and re.search(r"\d", label)))
        ):
            return self._skip(row, "a line that is no row of the table is skipped")
        if row.filled > self.width:
            what = (
                f"a row with more than {self.width} cell{'s' * (self.width > 1)} is read as missing"
            )
            self.findings.add(what, [row.number], f"The first is {excerpt(row.line)}.")
            return _SPOILT
        if len(row.cells) < typical.filled:
            self.findings.add("a row has too few cells, and its last are missing", [row.number])
            # Between blanks, nothing tells which of the cells is the absent one.
            return _SPOILT if self.layout.separator == BLANKS else _ROW
        return _ROW

    def _skip(self, row: Row, what: str) -> int:
        self.findings.add(what, [row.number], f"The first is {excerpt(row.line.strip())}.")
        return _NO_ROW


def _count(block: bytes, character: str) -> int:
    """Several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(character)))


def _key(row: Row) -> tuple[str, ...]:
    return tuple(map(fold, row.cells[: row.filled]))
