"""Block diagrams in YAML for on-line system identification and fault detection."""

import importlib
from typing import TYPE_CHECKING, Any

from faultgraph.version import VERSION

if TYPE_CHECKING:
    from faultgraph.api.conformance import check_block
    from faultgraph.api.graph import Graph, Stream, load
    from faultgraph.api.identification import Identification, identify
    from faultgraph.api.replaying import replay
    from faultgraph.api.results import Result
    from faultgraph.api.segmentation import Segmentation, segment
    from faultgraph.api.studies import Calibration, Evaluation, calibrate, evaluate
    from faultgraph.core.block import (
        Block,
        Constant,
        Due,
        Input,
        Noise,
        Output,
        Scratch,
        Setting,
        SettingError,
        State,
    )
    from faultgraph.core.errors import (
        BlockError,
        DataError,
        FaultgraphError,
        FaultgraphWarning,
        GraphError,
        StateError,
        UsageError,
    )
    from faultgraph.data.reading import read
    from faultgraph.debug.breakpoints import Breakpoint
    from faultgraph.debug.causes import Cause
    from faultgraph.debug.debugger import Debugger
    from faultgraph.debug.edits import Edit
    from faultgraph.engine.alarms import Alarm
    from faultgraph.engine.episodes import Episode
    from faultgraph.study.estimates import Estimate
    from faultgraph.study.results import Scores
    from faultgraph.view.diagram import Diagram

__version__ = VERSION

# Python binds a package's name here when it first loads it, which would hide the function.
importlib.import_module(f"{__name__}.segment")
globals().pop("segment", None)

__all__ = [
    "Alarm",
    "Block",
    "BlockError",
    "Breakpoint",
    "Calibration",
    "Cause",
    "Constant",
    "DataError",
    "Debugger",
    "Diagram",
    "Due",
    "Edit",
    "Episode",
    "Estimate",
    "Evaluation",
    "FaultgraphError",
    "FaultgraphWarning",
    "Graph",
    "GraphError",
    "Identification",
    "Input",
    "Noise",
    "Output",
    "Result",
    "Scores",
    "Scratch",
    "Segmentation",
    "Setting",
    "SettingError",
    "State",
    "StateError",
    "Stream",
    "UsageError",
    "calibrate",
    "check_block",
    "evaluate",
    "identify",
    "load",
    "read",
    "replay",
    "segment",
]

# Each name is imported when first used, so that the command line starts at once.
_MODULES = {
    "api.graph": ("Graph", "Stream", "load"),
    "api.replaying": ("replay",),
    "api.results": ("Result",),
    "core.block": (
        "Block",
        "Constant",
        "Due",
        "Input",
        "Noise",
        "Output",
        "Scratch",
        "Setting",
        "SettingError",
        "State",
    ),
    "debug.breakpoints": ("Breakpoint",),
    "debug.causes": ("Cause",),
    "debug.debugger": ("Debugger",),
    "debug.edits": ("Edit",),
    "engine.alarms": ("Alarm",),
    "engine.episodes": ("Episode",),
    "api.conformance": ("check_block",),
    "core.errors": (
        "BlockError",
        "DataError",
        "FaultgraphError",
        "FaultgraphWarning",
        "GraphError",
        "StateError",
        "UsageError",
    ),
    "api.segmentation": ("Segmentation", "segment"),
    "api.identification": ("Identification", "identify"),
    "api.studies": ("Calibration", "Evaluation", "calibrate", "evaluate"),
    "study.estimates": ("Estimate",),
    "study.results": ("Scores",),
    "data.reading": ("read",),
    "view.diagram": ("Diagram",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
