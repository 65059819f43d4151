"""Columns that say whether a reading is good."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.recording import Floats

Judge = Callable[[pl.Series], pl.Series]
"""Tells which cells of a column say that their reading is bad."""

NAME = re.compile(
    r"(?i)_?((data|opc|value)?[ _]?(qual(ity|it[äa]e?t|ité)?|status)[ _]?(code|flag)?"
    r"|(is[ _]?)?(good|valid|bad)|validity|data ?integrity|questionable|qc|q)"
)
_MARK = re.compile(r"(?i)qual(ity|it[äa]e?t|ité)?|status")
_BAD = (
    r"(?i)^\W*(bad|invalid|err|(\w+[ _]?)?fail|offline|not[ _]?connected|no[ _]?data"
    r"|out[ _]?of[ _]?service|(i/o )?timeout|schlecht|ungültig|mauvais|nok\b)"
)
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def quality_columns(sample: Mapping[str, pl.Series], values: Sequence[str]) -> dict[str, str]:
    """In a wide table, the column of qualities that plainly belongs to each column of values."""
    marks = [name for name, cells in sample.items() if _is_plainly_quality(name, cells)]
    values = [name for name in values if name not in marks]
    found = {}
    for mark in marks:
        stem = _MARK.sub("", mark).strip(" _.-")
        own = [name for name in values if stem and re.match(re.escape(stem) + r"(?![^\W_])", name)]
        if len(own) != 1 and len(values) == len(marks):
            own = [values[marks.index(mark)]]
        if len(own) == 1:
            found[own[0]] = mark
    return found


def _is_plainly_quality(name: str, cells: pl.Series) -> bool:
    """A column `quality` could also be a measurement, and `status` a label of true faults."""
    if not _MARK.search(name) or cells.dtype.is_nested() or not cells.count():
        return False
    return 2 * _words(cells).str.contains(r"(?i)^(good|192(\.0)?$)").sum() > cells.count()


def without_bad(
    values: Floats, bad: pl.Series, name: str, lines: Any, findings: Findings
) -> Floats:
    if not bad.any():
        return values
    what = f"a reading that {excerpt(name)} calls bad is read as missing"
    findings.add(what, np.asarray(lines)[bad.to_numpy()])
    return np.where(bad.to_numpy(), np.nan, values)


def judge_of(name: str, sample: pl.Series, findings: Findings) -> Judge:
    """Words speak for themselves. Codes are those of OPC, or else the commonest is good."""
    codes = _codes(sample).drop_nulls()
    usual = findings.guess(f"good quality in {name}", codes.mode().min() if len(codes) else None)
    if re.search(r"(?i)good|valid|bad|questionable", name):
        usual = float(not re.search(r"(?i)bad|questionable|invalid", name))

    def judge(cells: pl.Series) -> pl.Series:
        distinct = cells.unique()
        codes = _codes(distinct)
        if usual is None or 192 <= usual <= 255:  # OPC Classic: below 64 is bad.
            is_bad = (codes % 256 < 64) if usual else (codes >= 2**31) | (codes < 0)
        else:  # OPC UA: from 2^30 uncertain, and from 2^31 bad.
            is_bad = (codes != usual) & ~codes.is_between(2**30, 2**31 - 1)
            if (is_bad & (codes < 2**30)).any():
                findings.add(
                    f"in {excerpt(name)}, {usual:g} is taken for good and all else for bad"
                )
        bad = distinct.filter(is_bad.fill_null(_words(distinct).str.contains(_BAD)))
        return cells.is_in(bad.implode()).fill_null(False)

    return judge


def _words(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars(' \t"')


def _codes(cells: pl.Series) -> pl.Series:
    words = _words(cells).str.to_lowercase().replace(_TRUTHS)
    in_hex = words.str.extract(r"^0x([0-9a-f]{1,8})$").str.to_integer(base=16, strict=False)
    return words.cast(pl.Float64, strict=False).fill_null(in_hex)
