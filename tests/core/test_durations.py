from datetime import timedelta

import pytest

from faultgraph.core.durations import format_duration, parse_duration, positive_seconds
from faultgraph.core.errors import UsageError


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("9 ms", 0.009), ("30s", 30), (" 1.5 min", 90), ("2h", 7200), ("30d", 2592000),
     ("1e3us", 0.001), (".5 s", 0.5), (timedelta(hours=1), 3600)],
)  # fmt: skip
def test_a_duration_is_read_exactly(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["10", 10, "5 m", "2 hours", "-1 s", "s", "1 s + 2", None])
def test_anything_else_is_no_duration(text):
    assert parse_duration(text) is None


def test_an_argument_may_be_plain_seconds():
    assert [positive_seconds("every", value) for value in (2, "0.5", "1min")] == [2, 0.5, 60]


@pytest.mark.parametrize("value", [0, "0 s", -1, "5 m", True, float("nan"), "1e999 d"])
def test_a_bad_argument_is_told_the_units(value):
    with pytest.raises(UsageError, match=r"`every` is a time above 0.*min, h or d"):
        positive_seconds("every", value)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0 s"), (0.1, "100 ms"), (0.99999, "1 s"), (90, "1.5 min"), (-30, "-30 s"),
     (86400 * 123, "123 d"), (86400 * 1234, "3.38 years"), (2e-7, "0.2 us")],
)  # fmt: skip
def test_a_duration_is_written_in_a_fitting_unit(seconds, text):
    assert format_duration(seconds) == text
