"""Exports a graph to the files that a path asks for."""

import re
from collections.abc import Mapping
from pathlib import Path

from faultgraph.core import files
from faultgraph.core.errors import UsageError, check_name, check_whole
from faultgraph.core.wording import keyword
from faultgraph.engine import checkpoint
from faultgraph.engine.export.c_files import CMonitor
from faultgraph.engine.export.fmu import fmu
from faultgraph.engine.export.plan import ExportPlan, plan_export
from faultgraph.engine.export.spelling import PRECISIONS
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form


def export(
    graph: Blueprint,
    path: files.Destination,
    widths: Mapping[str, int],
    state: files.Destination | None,
    has_main: bool,
    precision: str,
) -> list[str]:
    """Returns the files that it wrote."""
    file, ending = Path(path), files.check_destination(path, ("c", "fmu"))
    check_name("precision", precision, PRECISIONS)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]{0,39}", file.stem):
        raise UsageError(
            f"Cannot write {file}: C takes its names from the file's, so that must start with a "
            "letter, and go on with up to 39 letters, digits, dots, dashes or underscores."
        )
    if has_main and ending == "fmu":
        raise UsageError(f"{keyword('main', True)} is for C, and not for an FMU.")
    monitor = CMonitor(_plan(graph, widths, state), file.stem, PRECISIONS[precision])
    contents: dict[Path, str | bytes] = (
        {file: fmu(monitor)}
        if ending == "fmu"
        else {file: monitor.source(has_main), file.with_suffix(".h"): monitor.header()}
    )
    for each, content in contents.items():
        files.write(each, content)
    return [str(each) for each in contents]


def _plan(
    graph: Blueprint, widths: Mapping[str, int], state: files.Destination | None
) -> ExportPlan:
    for name, width in widths.items():
        check_name("input", name, graph.inputs)
        check_whole(1, **{name: width})
        if name not in graph.unsized and width != 1:
            raise UsageError(f"The input '{name}' is a scalar, so its width cannot be {width}.")
    if state is not None:
        saved = checkpoint.load(state)
        flat = saved.check(graph)
        for name, width in widths.items():
            if flat.inputs[name].size != width:
                found = flat.inputs[name].size
                raise UsageError(
                    f"In {state} the input '{name}' has the width {found}, not {width}."
                )
        return plan_export(graph, saved.check, widths, saved.restore(flat, "interpreted").buffer)
    forms = {}
    for name in graph.unsized:
        if graph.inputs[name] == "vector" and name not in widths:
            advice = keyword("inputs", {name: 3})
            raise UsageError(
                f"The width of the input '{name}' is unknown. Give it, as in {advice}."
            )
        forms[name] = Form((widths[name],) if widths.get(name, 1) > 1 else ())
    return plan_export(graph, lambda each: each.flatten(forms), widths)
