"""The errors that a user's mistake raises, and the wording that they share."""

import difflib
import importlib
from collections.abc import Collection, Iterable
from types import ModuleType

from faultgraph.core.wording import first_few


class FaultgraphError(Exception):
    """A user's mistake. The message names the place, what was found and the fix.

    Examples:
        >>> try:
        ...     fg.load("rls_cusom")
        ... except fg.FaultgraphError as error:
        ...     print(type(error).__name__)
        GraphError
    """


class GraphError(FaultgraphError):
    """A mistake in a graph file, its params, or the name of one of its signals.

    Examples:
        >>> try:
        ...     fg.load("rls_cusum", treshold=3)
        ... except fg.GraphError as error:
        ...     print("Did you mean 'threshold'?" in str(error))
        True
    """


class DataError(FaultgraphError):
    """A mistake in the data, or in how its columns are bound to a graph's inputs.

    Examples:
        >>> try:
        ...     fg.read("nothing.csv")
        ... except fg.DataError as error:
        ...     print(error)
        There is no file nothing.csv.
    """


class BlockError(FaultgraphError):
    """A block that is wrongly declared, fails in `step`, or cannot be compiled.

    Examples:
        >>> class Broken(fg.Block):
        ...     y = fg.Output(2)
        ...     def step(self):
        ...         self.y[2] = 1
        >>> graph = fg.load({"blocks": {"b": {"type": "broken"}}})
        >>> try:
        ...     graph.run(samples=1)
        ... except fg.BlockError as error:
        ...     print("index 2 is out of bounds" in str(error))
        True
    """


class StateError(FaultgraphError):
    """A state file that is damaged or belongs to another graph.

    Examples:
        >>> try:
        ...     fg.load("rls_cusum").resume("examples/data/nile.csv")
        ... except fg.StateError as error:
        ...     print(error)
        examples/data/nile.csv...
    """


class UsageError(FaultgraphError):
    """An argument or flag that cannot be honoured.

    Examples:
        >>> try:
        ...     fg.load("rls_cusum").start(engine="quick")
        ... except fg.UsageError as error:
        ...     print("'quick'" in str(error))
        True
    """


class FaultgraphWarning(UserWarning):
    """Something that a user should know, although the work goes on.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     log = fg.read("examples/data/pump_log.csv", missing=-999, fill_gaps=True)
        >>> print(caught[0].message)
        examples/data/pump_log.csv: 'Bad' in column 'Flow' is read as missing (line 22).
    """


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name. It is empty if none is near."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(str(name)[:200].lower(), by_lower_case, n=1)
    return f"Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def suggest(name: object, known: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    choices = list(known)
    if not choices:
        return "There are none."
    return did_you_mean(name, choices) or f"Choose from: {first_few(choices, most)}."


def check_name(kind: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise UsageError(f"There is no {kind} '{name}'. {suggest(name, known)}")


def check_whole(least: int, **values: int | None) -> None:
    """Refuse each argument that is given and is not a whole number of at least `least`."""
    for name, value in values.items():
        if value is not None and (not hasattr(value, "__index__") or value < least):
            raise UsageError(f"`{name}` is a whole number, {least} or more; found {value!r}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UsageError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f'In your copy of faultgraph, run: pip install ".[{extra}]"'
        ) from error
