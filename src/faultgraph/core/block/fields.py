"""The fields that a block declares. Reset, save, rewind, docs and checks all derive from them.

A field with no size is a scalar. Otherwise each size is a number or a name: one that an input or
setting brings (`Input("n")`), a whole-number setting, or one that `Block.sizes` works out.
The size `"*"` takes a value of any shape, which `step` sees as a flat vector.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Generic, Literal, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Size = int | str
T = TypeVar("T")

ANY_SHAPE = "*"


class Limits(TypedDict, total=False):
    """The range that a constant must lie in. It is checked on load."""

    above: float
    at_least: float
    below: float
    at_most: float


class KeyOptions(Limits, total=False):
    doc: str
    optional: bool
    """It may be left out: a scalar then reads as NaN, and any other field is empty."""
    unit: Literal["s", "samples"]
    """Durations and frequencies reach it unrounded: in seconds and hertz, or by the sample."""


class InputOptions(KeyOptions, total=False):
    default: float | Literal["time", "dt", "sampling_time"]
    """With one of these words, it gets the graph's own."""
    for_fit: bool
    """Only `fit` reads it."""
    delayed: bool
    """It gets the last sample's value, so a loop may close through it."""


class CellOptions(TypedDict, total=False):
    doc: str
    initial: float


class StateOptions(CellOptions, total=False):
    for_fit: bool
    """`step` only writes it and `fit` reads it, so an exported monitor leaves it out."""
    added: bool
    """A state file from before it existed goes on with its initial value, and no warning."""


class OutputOptions(StateOptions, total=False):
    event: bool
    """It is 0 while the block is disabled, where other outputs hold their value."""
    may_be_missing: bool
    """NaN is an ordinary value of it, even when no input is missing at this sample."""
    names: Sequence[str]
    """It is a code: the value i stands for `names[i]`, as in an alarm's `kind`."""
    level: bool
    """An event that lasts as long as its cause, so that a pause does not end its alarm."""
    unit: Literal["s"]
    """It is in seconds, and so is a duration that it is compared with."""


class Field(Generic[T]):
    """A named piece of the graph's buffer, read and written as an attribute of the block."""

    role: ClassVar[str]

    name = ""
    doc = unit = ""
    default: Any = None
    initial = 0.0
    optional = delayed = event = level = added = may_be_missing = integer = for_fit = False
    names: Sequence[str] = ()
    choices: Sequence[str] = ()
    above = at_least = below = at_most = None

    def __init__(self, *shape: Size, **options: Any) -> None:
        unknown = [key for key in options if not hasattr(Field, key)]
        if unknown:
            raise TypeError(f"{type(self).__name__}() has no option {unknown[0]!r}")
        self.shape = shape
        vars(self).update(options)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, block: Any, owner: Any = None) -> T:
        if block is None:
            return self  # type: ignore[return-value]
        value = block._cells[self.name]
        if not self.shape:
            value = int(value[0]) if self.integer else value[0]
        return value  # type: ignore[no-any-return]

    def __set__(self, block: Any, value: T) -> None:
        block._cells[self.name][... if self.shape else 0] = value

    @property
    def limits_text(self) -> str:
        """Its range in words, such as "above 0 and at most 1"."""
        bounds = ((name, getattr(self, name)) for name in Limits.__annotations__)
        return " and ".join(
            f"{name.replace('_', ' ')} {bound:g}" for name, bound in bounds if bound is not None
        )

    @property
    def is_key(self) -> bool:
        """Whether a graph file gives its value."""
        return self.role in ("input", "setting")

    @property
    def required(self) -> bool:
        return self.is_key and self.default is None and not self.optional

    @property
    def is_variant(self) -> bool:
        """Whether it is a whole number, flag or choice, whose value is compiled in."""
        return False


class Input(Field[T]):
    """A value that arrives each sample: a wire, a param or a constant.

    Args:
        shape: Its sizes: none for a scalar, else numbers or names.
        options: `default`, `optional`, `delayed`, `unit`, `doc`, and the limits `above`,
            `at_least`, `below` and `at_most`.

    Examples:
        >>> class Leak(fg.Block):
        ...     x = fg.Input("n")
        ...     rate = fg.Input(default=0.1, above=0, at_most=1, doc="What is lost in a sample.")
    """

    role = "input"

    @overload
    def __init__(self: Input[float], **options: Unpack[InputOptions]) -> None: ...
    @overload
    def __init__(
        self: Input[Array], size: Size, /, *sizes: Size, **options: Unpack[InputOptions]
    ) -> None: ...
    def __init__(self, *shape: Size, **options: Any) -> None:
        super().__init__(*shape, **options)


class Setting(Field[T]):
    """A constant that fixes a size, chooses a variant, or is used in `setup`.

    The default tells its kind: a flag for `False`, a whole number for `2`, a number for `2.0`.
    A number whose default is a word, such as `"auto"`, reads as left out when it has that word.

    Args:
        shape: Its sizes: none for a scalar, else numbers or names.
        options: `default`, `optional`, `integer`, `choices`, `unit`, `doc`, and limits.

    Examples:
        >>> class Window(fg.Block):
        ...     length = fg.Setting(default=10, at_least=1)
        ...     weights = fg.Setting(choices=["flat", "falling"], default="flat")
    """

    role = "setting"

    @overload
    def __init__(
        self: Setting[str], *, choices: Sequence[str], default: str = ..., doc: str = ...
    ) -> None: ...
    @overload
    def __init__(self: Setting[bool], *, default: bool, doc: str = ...) -> None: ...
    @overload
    def __init__(self: Setting[int], *, default: int, **options: Unpack[KeyOptions]) -> None: ...
    @overload
    def __init__(
        self: Setting[int], *, integer: Literal[True], **options: Unpack[KeyOptions]
    ) -> None: ...
    @overload
    def __init__(
        self: Setting[float], *, default: float | str = ..., **options: Unpack[KeyOptions]
    ) -> None: ...
    @overload
    def __init__(
        self: Setting[Array],
        size: Size,
        /,
        *sizes: Size,
        default: float | str | Sequence[Any] = ...,
        **options: Unpack[KeyOptions],
    ) -> None: ...
    def __init__(self, *shape: Size, **options: Any) -> None:
        super().__init__(*shape, **options)
        if not shape and type(self.default) is int:
            self.integer = True

    def __get__(self, block: Any, owner: Any = None) -> T:
        if block is not None and self.is_variant:
            return block._cells[self.name]  # type: ignore[no-any-return]
        return super().__get__(block, owner)

    @property
    def is_variant(self) -> bool:
        return self.integer or bool(self.choices) or isinstance(self.default, bool)


class Composite(Setting[str]):
    """A key that is no number but a table or a file, for `Block.composed` or the loader to read."""

    def __init__(self, *, optional: bool = False, doc: str = "") -> None:
        Field.__init__(self, optional=optional, doc=doc)

    @property
    def is_variant(self) -> bool:
        return True


class Output(Field[T]):
    """A value that other blocks can read. It keeps its value from one sample to the next.

    Args:
        shape: Its sizes: none for a scalar, else numbers or names.
        options: `initial`, `event`, `level`, `names`, `may_be_missing`, `unit` and `doc`.

    Examples:
        >>> class Limit(fg.Block):
        ...     alarm = fg.Output(event=True)
        ...     kind = fg.Output(names=["low", "high"])
    """

    role = "output"

    @overload
    def __init__(self: Output[float], **options: Unpack[OutputOptions]) -> None: ...
    @overload
    def __init__(
        self: Output[Array], size: Size, /, *sizes: Size, **options: Unpack[OutputOptions]
    ) -> None: ...
    def __init__(self, *shape: Size, **options: Any) -> None:
        super().__init__(*shape, **options)


class State(Field[T]):
    """What the block remembers from one sample to the next.

    Args:
        shape: Its sizes: none for a scalar, else numbers or names.
        options: `initial`, `integer`, `for_fit`, `added` and `doc`.

    Examples:
        >>> class Doubling(fg.Block):
        ...     size = fg.State(initial=1)
        ...     y = fg.Output()
        ...     def step(self):
        ...         self.y = self.size = 2 * self.size
        >>> blocks = {"b": {"type": "doubling"}}
        >>> graph = fg.load({"blocks": blocks, "outputs": {"y": "b"}})
        >>> graph.run(samples=3)["y"].tolist()
        [2.0, 4.0, 8.0]
    """

    role = "state"

    @overload
    def __init__(self: State[float], **options: Unpack[StateOptions]) -> None: ...
    @overload
    def __init__(
        self: State[int], *, integer: Literal[True], **options: Unpack[CellOptions]
    ) -> None: ...
    @overload
    def __init__(
        self: State[Array], size: Size, /, *sizes: Size, **options: Unpack[StateOptions]
    ) -> None: ...
    def __init__(self, *shape: Size, **options: Any) -> None:
        super().__init__(*shape, **options)


class Constant(Field[T]):
    """A value that `setup` works out from the settings, such as a filter's taps.

    Args:
        shape: Its sizes: none for a scalar, else numbers or names.
        options: `doc`.

    Examples:
        >>> class Triangle(fg.Block):
        ...     taps = fg.Constant(3)
        ...     def setup(self):
        ...         self.taps = [0.25, 0.5, 0.25]
    """

    role = "constant"

    @overload
    def __init__(self: Constant[float], *, doc: str = ...) -> None: ...
    @overload
    def __init__(self: Constant[Array], size: Size, /, *sizes: Size, doc: str = ...) -> None: ...
    def __init__(self, *shape: Size, **options: Any) -> None:
        super().__init__(*shape, **options)


class Scratch(Field[Array]):
    """A work array. It is not kept between samples, so `step` writes it before reading it.

    Args:
        size: Its length: a number or a name.
        sizes: Further sizes, for a matrix.
        doc: What it holds.

    Examples:
        >>> class Sorter(fg.Block):
        ...     x = fg.Input("n")
        ...     ordered = fg.Scratch("n")
    """

    role = "scratch"

    def __init__(self, size: Size, /, *sizes: Size, doc: str = "") -> None:
        super().__init__(size, *sizes, doc=doc)


class Due(Field[float]):
    """A flag by which `step` asks for the block's `fit`, which is plain Python.

    The engine calls `fit` as soon as that `step` ends, so later blocks see what it wrote. It may
    yield messages for the user: a `str` is a note, and a `FaultgraphWarning` a warning.

    Args:
        doc: When it is set.

    Examples:
        >>> class Late(fg.Block):
        ...     due = fg.Due()
        ...     y = fg.Output()
        ...     def step(self):
        ...         self.due = self.sample == 1
        ...     def fit(self):
        ...         self.y = 7
        >>> blocks = {"b": {"type": "late"}}
        >>> graph = fg.load({"blocks": blocks, "outputs": {"y": "b"}})
        >>> graph.run(samples=3)["y"].tolist()
        [0.0, 7.0, 7.0]
    """

    role = "scratch"

    def __init__(self, doc: str = "") -> None:
        super().__init__(doc=doc)


class Noise(Field[T]):
    """Random numbers, new each sample, which `Block.draw` makes outside the loop.

    Args:
        shape: Its sizes: none for a scalar, else numbers or names.
        options: `doc`.

    Examples:
        >>> class Die(fg.Block):
        ...     face = fg.Noise()
        ...     def draw(self, generator, samples):
        ...         return generator.integers(1, 7, samples)
    """

    role = "noise"

    @overload
    def __init__(self: Noise[float], *, doc: str = ...) -> None: ...
    @overload
    def __init__(self: Noise[Array], size: Size, /, *sizes: Size, doc: str = ...) -> None: ...
    def __init__(self, *shape: Size, **options: Any) -> None:
        super().__init__(*shape, **options)


class Clock(Field[int]):
    """The index of the current sample, counted from 0."""

    role = "clock"

    def __init__(self) -> None:
        super().__init__(integer=True)
