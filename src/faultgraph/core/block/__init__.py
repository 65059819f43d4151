"""What a block is: declared fields and one `step`, the same for both engines."""

from faultgraph.core.block.arithmetic import any_missing, holds, missing, rarely, seldom
from faultgraph.core.block.base import Block, Labels, SettingError, Shape
from faultgraph.core.block.fields import (
    Array,
    Composite,
    Constant,
    Due,
    Input,
    Noise,
    Output,
    Scratch,
    Setting,
    State,
)
from faultgraph.core.block.quick import quick_exp, quick_log

__all__ = [
    "Array",
    "Block",
    "Composite",
    "Constant",
    "Due",
    "Input",
    "Labels",
    "Noise",
    "Output",
    "Scratch",
    "Setting",
    "SettingError",
    "Shape",
    "State",
    "any_missing",
    "holds",
    "missing",
    "quick_exp",
    "quick_log",
    "rarely",
    "seldom",
]
