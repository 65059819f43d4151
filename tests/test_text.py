import pytest

from faultgraph.core.errors import did_you_mean, suggest
from faultgraph.core.wording import counted, first_few, one_line, shorten


@pytest.mark.parametrize(("count", "text"), [(0, "0 runs"), (1, "1 run"), (2000, "2,000 runs")])
def test_counted(count, text):
    assert counted(count, "run") == text


def test_long_lists_and_texts_are_cut():
    assert [first_few("abc", most) for most in (3, 2)] == ["a, b, c", "a, b and 1 more"]
    assert [shorten("abc", most) for most in (3, 2)] == ["abc", "a…"]


def test_one_line_leaves_no_control_character():
    assert one_line("a\nb\x1b[0m°") == "a b [0m°"


def test_the_choices_are_listed_only_if_none_is_near():
    assert suggest("FLOV", ["Flow", "speed"]) == "Did you mean 'Flow'?"
    assert suggest("x", ["Flow", "speed"], most=1) == "Choose from: Flow and 1 more."
    assert did_you_mean("x", ["Flow", "speed"]) == ""
