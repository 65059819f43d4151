"""`faultgraph segment`: find the changes in a whole record."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from faultgraph.cli.options import InputOption, JsonOption, pairs
from faultgraph.cli.reading import check_apart, read_data, with_reading_flags
from faultgraph.core.wording import printable
from faultgraph.data.options import ReadOptions


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


@with_reading_flags
def command(
    data: Annotated[str, typer.Argument(metavar="DATA", help="A file, or - for standard input.")],
    method: Annotated[
        str,
        _flag(
            "M",
            "pelt (default), milp, fused; or for one change likelihood, bayes, sign, "
            "rank, complexity.",
        ),
    ] = "pelt",
    model: Annotated[
        str,
        _flag(
            "M",
            "Of y: mean (default), trend, ar, variance, mean_variance, counts, pass_fail. "
            "Also arx of u and y, and regression of x and y.",
        ),
    ] = "mean",
    input: InputOption = None,
    na: Annotated[int | None, _flag("N", "ar, arx: how many past outputs (2).")] = None,
    nb: Annotated[int | None, _flag("N", "arx: how many past inputs (2).")] = None,
    delay: Annotated[int | None, _flag("N", "arx: the lag of the newest input (1).")] = None,
    intercept: Annotated[
        bool | None, typer.Option(help="ar, arx, regression: fit a constant (yes).")
    ] = None,
    penalty: Annotated[
        float | None, _flag("P", "pelt, fused: added to the residual sum of squares per change.")
    ] = None,
    changes: Annotated[int | None, _flag("N", "pelt: find exactly so many changes.")] = None,
    min_size: Annotated[int | None, _flag("N", "The fewest samples in a segment.")] = None,
    noise: Annotated[
        float | None, _flag("SD", "The noise's standard deviation (estimated).")
    ] = None,
    passes: Annotated[int | None, _flag("N", "fused: how many solves (4).")] = None,
    nc: Annotated[int | None, _flag("N", "complexity: how many past errors (1).")] = None,
    rate: Annotated[
        float | None, _flag("R", "complexity: the fast estimator's gain (0.0113).")
    ] = None,
    window: Annotated[
        str | None, _flag("N|W,W,...", "milp: the window's length (5), or its weights.")
    ] = None,
    decay: Annotated[float | None, _flag("D", "milp: an exponential window, by its ratio.")] = None,
    bound: Annotated[
        str | None,
        _flag("B|B,B,...|free", "milp: the largest mean |residual| of a window, by channel."),
    ] = None,
    confidence: Annotated[
        float | None, _flag("P", "milp: the chance that noise keeps the default bound (0.95).")
    ] = None,
    weight: Annotated[
        float | None, _flag("H", "milp: the price of a free bound, in changes (3 / noise).")
    ] = None,
    count: Annotated[str | None, _flag("times|parameters", "milp: what is counted.")] = None,
    drift: Annotated[float | None, _flag("D", "milp: a step this small is no change (0).")] = None,
    max_step: Annotated[float | None, _flag("S", "milp: the largest step allowed.")] = None,
    solver: Annotated[str | None, _flag("auto|search|highs", "milp: how to solve it.")] = None,
    time_limit: Annotated[float | None, _flag("SECONDS", "milp: when to give up (30).")] = None,
    plot: Annotated[Path | None, _flag("FILE.png", "Draw the data, fit and changes.")] = None,
    as_json: JsonOption = False,
    *,
    reading: ReadOptions,
) -> None:
    """Find where a model of a whole record changes, and refit each segment."""
    from faultgraph.api.segmentation import segment
    from faultgraph.engine.alarms import plain
    from faultgraph.segment.design import model_inputs
    from faultgraph.segment.settings import base_model

    check_apart(data, "--plot", plot)
    inputs = model_inputs(base_model(model), several="y" in pairs("--input", input))
    result = segment(
        read_data(data, inputs, input, reading),
        method,
        model,
        na=na,
        nb=nb,
        delay=delay,
        intercept=intercept,
        penalty=penalty,
        changes=changes,
        min_size=min_size,
        noise=noise,
        passes=passes,
        nc=nc,
        rate=rate,
        window=_number_or_word(window),
        decay=decay,
        bound=_number_or_word(bound),
        confidence=confidence,
        weight=weight,
        count=count,
        drift=drift,
        max_step=max_step,
        solver=solver,
        time_limit=time_limit,
    )
    print(json.dumps(result.to_dict(), default=plain) if as_json else printable(result.table()))
    if plot is not None:
        result.plot(plot)


def _number_or_word(text: str | None) -> float | list[float] | str | None:
    try:
        if text and "," in text:
            return [float(each) for each in text.split(",")]
        return None if text is None else float(text)
    except ValueError:
        return text
