"""The library advises keywords, and the command line their flags."""

import pytest

from faultgraph.cli.flags import as_flags
from faultgraph.core.wording import keyword


@pytest.mark.parametrize(
    ("name", "value", "python", "flag"),
    [
        ("time_format", "day-first", '`time_format="day-first"`', "--time-format day-first"),
        ("fill_gaps", True, "`fill_gaps=True`", "--fill-gaps"),
        ("header", False, "`header=False`", "--no-header"),
        ("by", ..., "`by=...`", "--by"),
        ("missing", -999.25, "`missing=-999.25`", "--missing -999.25"),
        ("by", ["site", "unit"], '`by=["site", "unit"]`', "--by site --by unit"),
        ("columns", {"y": "a $b"}, '`columns={"y": "a $b"}`', "--input y='a $b'"),
    ],
)
def test_a_keyword_becomes_its_flag(name, value, python, flag):
    assert keyword(name, value) == python
    assert as_flags(f"Give {python} or {python}.") == f"Give {flag} or {flag}."


def test_other_code_in_a_message_is_left_alone():
    text = "`every` takes a duration, as in `every: 10 s`, and not `x=y`."
    assert as_flags(text) == text
