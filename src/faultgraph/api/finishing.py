"""A lower layer cannot draw, so its results are handed on as classes that can."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Plain = TypeVar("Plain")
Rich = TypeVar("Rich")


def then(
    study: Callable[Arguments, Plain], finish: Callable[[Plain], Rich]
) -> Callable[Arguments, Rich]:
    """The function, with its signature and docstring, but with its result passed on."""

    @wraps(study)
    def finished(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Rich:
        return finish(study(*arguments, **keywords))

    finished.__module__ = finish.__module__  # where pickle looks for it
    return finished
