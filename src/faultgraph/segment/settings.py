"""The settings of a segmentation: which apply to what, and the range of each."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultgraph.core.errors import UsageError, check_name, suggest

ONE_CHANGE = ("likelihood", "bayes", "sign", "rank")
METHODS: dict[str, tuple[str, ...]] = {
    "pelt": ("penalty", "min_size", "changes", "noise"),
    "milp": (
        *("window", "decay", "bound", "confidence", "weight", "noise"),
        *("count", "drift", "max_step", "solver", "time_limit"),
    ),
    "fused": ("penalty", "min_size", "noise", "passes"),
    "likelihood": ("min_size",),
    "bayes": ("min_size", "noise"),
    "sign": ("min_size",),
    "rank": ("min_size",),
    "complexity": ("min_size", "nc", "rate"),
}
SPREAD_MODELS = {
    "variance": ("variance",),
    "mean_variance": ("mean", "variance"),
    "counts": ("rate",),
    "pass_fail": ("share",),
}
"""The models that are fitted by likelihood, with their parameters. They read what `mean` does."""
MODELS: dict[str, tuple[str, ...]] = {
    "mean": (),
    "trend": (),
    "ar": ("na", "intercept"),
    "arx": ("na", "nb", "delay", "intercept"),
    "regression": ("intercept",),
    **dict.fromkeys(SPREAD_MODELS, ()),
}
_LEAST_WHOLE = {
    "na": 0,
    "nb": 1,
    "delay": 0,
    "min_size": 1,
    "changes": 0,
    "window": 1,
    "passes": 1,
    "nc": 0,
}
_CHOICES = {"count": ("times", "parameters"), "solver": ("auto", "search", "highs")}
_RIVALS = [
    ("changes", "penalty"),
    ("changes", "noise"),
    ("window", "decay"),
    ("bound", "confidence"),
    ("weight", "confidence"),
]


@dataclass(frozen=True)
class Settings:
    """`segment` documents each."""

    method: str
    model: str
    na: int = 2
    nb: int = 2
    delay: int = 1
    intercept: bool = True
    penalty: float | None = None
    min_size: int | None = None
    changes: int | None = None
    noise: float | None = None
    passes: int = 4
    nc: int = 1
    rate: float = 0.0113
    window: int | tuple[float, ...] = 5
    decay: float | None = None
    bound: float | tuple[float, ...] | str | None = None
    confidence: float = 0.95
    weight: float | None = None
    count: str = "times"
    drift: float = 0.0
    max_step: float | None = None
    solver: str = "auto"
    time_limit: float = 30.0


def check_settings(method: str, model: str, given: Mapping[str, Any]) -> Settings:
    """Refuse what is unknown, out of range, or would have no effect. None means the default."""
    check_name("method", method, METHODS)
    check_name("model", model, MODELS)
    if method in ONE_CHANGE and model != "mean":
        raise UsageError(
            f"The method '{method}' is for the model 'mean'. For one change in a '{model}' "
            "model, use the method 'pelt' and set 'changes' to 1."
        )
    if model in SPREAD_MODELS and (method != "pelt" or given.get("noise") is not None):
        raise UsageError(f"The model '{model}' is for the method 'pelt', and takes no 'noise'.")
    if method == "complexity" and model != "ar":
        raise UsageError("The method 'complexity' is for the model 'ar', so choose that too.")
    values = {}
    for name, value in given.items():
        if value is not None:
            _check_applies(name, method, model)
            values[name] = _checked(name, value)
    rivals = _RIVALS + [("bound", "weight")] * (values.get("bound") != "free")
    for first, second in rivals + [("penalty", "noise")] * (method == "pelt"):
        if first in values and second in values:
            raise UsageError(f"Give '{first}' or '{second}', not both: each decides the other.")
    if model == "ar" and values.get("na") == 0:
        raise UsageError("'na' must be at least 1 in the model 'ar'. With no lags it is 'mean'.")
    if method == "fused" and values.get("penalty") == 0:
        raise UsageError("'penalty' must be above 0 for the method 'fused'.")
    return Settings(method, model, **values)


def _check_applies(name: str, method: str, model: str) -> None:
    if name in METHODS[method] or name in MODELS[model]:
        return
    for kind, chosen, table in (("method", method, METHODS), ("model", model, MODELS)):
        if users := [f"'{user}'" for user, names in table.items() if name in names]:
            raise UsageError(
                f"'{name}' has no effect on the {kind} '{chosen}'. Leave it out, or choose the "
                f"{kind} {' or '.join(users)}."
            )
    known = (*METHODS[method], *MODELS[model], "columns")
    raise UsageError(f"There is no setting '{name}'. {suggest(name, known)}")


def _checked_list(name: str, given: Any) -> tuple[float, ...]:
    values = tuple(float(each) if isinstance(each, numbers.Real) else math.nan for each in given)
    least = "at least 0, and the first above 0" if name == "window" else "above 0"
    positive = values[:1] if name == "window" else values
    if not (values and all(0 <= each < math.inf for each in values) and all(positive)):
        raise UsageError(f"The numbers in '{name}' must be {least}, not {list(given)!r}.")
    return values


def base_model(model: str) -> str:
    """The least-squares model that reads the same inputs."""
    check_name("model", model, MODELS)
    return "mean" if model in SPREAD_MODELS else model


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        if not isinstance(value, str) or value not in _CHOICES[name]:
            raise UsageError(f"'{name}' cannot be {value!r}. {suggest(value, _CHOICES[name])}")
        return value
    if name == "intercept":
        if not isinstance(value, numbers.Integral) or value not in (0, 1):
            raise UsageError(f"'intercept' must be true or false, not {value!r}.")
        return bool(value)
    if name == "bound" and isinstance(value, str) and value == "free":
        return value
    if name in ("window", "bound") and isinstance(value, list | tuple | np.ndarray):
        return _checked_list(name, value)
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    if name in _LEAST_WHOLE:
        valid = number.is_integer() and number >= _LEAST_WHOLE[name]
        expected = f"a whole number of at least {_LEAST_WHOLE[name]}"
    elif name in ("confidence", "decay", "rate"):
        noun = "probability" if name == "confidence" else "number"
        valid, expected = 0 < number < 1, f"a {noun} between 0 and 1"
    elif name in ("penalty", "drift"):
        valid, expected = 0 <= number < math.inf, "a number of at least 0"
    else:
        valid = 0 < number < math.inf
        expected = "a number above 0" + " or 'free'" * (name == "bound")
    if not valid:
        raise UsageError(f"'{name}' must be {expected}, not {value!r}.")
    return int(number) if name in _LEAST_WHOLE else number
