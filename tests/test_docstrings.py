"""Each public name explains its arguments, and has an example that runs."""

import contextlib
import doctest
import inspect
import re

import pytest
from manual import own_servers

import faultgraph as fg

FUNCTIONS = [name for name in fg.__all__ if inspect.isfunction(getattr(fg, name))]


@pytest.mark.parametrize("name", fg.__all__)
@pytest.mark.usefixtures("desk")
def test_the_example_runs(name):
    with contextlib.ExitStack() as stack:
        text, _ = own_servers(inspect.cleandoc(getattr(fg, name).__doc__), stack)
        names = {"fg": fg, "__name__": "__main__"}
        example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
        failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_explained(name):
    function = getattr(fg, name)
    text = function.__doc__
    if "those of `evaluate`" in text:
        text += fg.evaluate.__doc__
    explained = re.findall(r"^ +(\w+): ", text, re.M)
    assert [each for each in inspect.signature(function).parameters if each not in explained] == []
