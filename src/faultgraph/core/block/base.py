"""The class that every block derives from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from faultgraph.core.block.fields import Array, Clock, Due, Field
from faultgraph.core.block.slips import refuse_slips
from faultgraph.core.errors import BlockError, GraphError

Shape = tuple[int, ...]
Labels = tuple[str, ...]

RESERVED_KEYS = ("type", "each", "enable", "reset")

declared: dict[str, list[type[Block]]] = {}
"""Every block class that has been defined, by type, the latest last."""


class SettingError(GraphError):
    """Raised by `sizes` or `setup` to refuse a key. The loader adds the file, line and block.

    Args:
        key: The key that is refused.
        message: What is wrong with it, and the fix.

    Examples:
        >>> class Band(fg.Block):
        ...     low, high = fg.Setting(default=0.0), fg.Setting(default=1.0)
        ...     def setup(self):
        ...         if self.low >= self.high:
        ...             raise fg.SettingError("high", "it must be above `low`.")
    """

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Block:
    """A step of a signal chain: declared fields, an optional `setup`, and `step`.

    Defining a subclass registers it, under its name in snake case. A class that only holds
    what several blocks share is declared with `register=False`.

    Examples:
        >>> class Twice(fg.Block):
        ...     x = fg.Input()
        ...     y = fg.Output()
        ...     def step(self):
        ...         self.y = 2 * self.x
        >>> blocks = {"b": {"type": "twice", "x": "sample"}}
        >>> graph = fg.load({"blocks": blocks, "outputs": {"y": "b"}})
        >>> graph.run(samples=3)["y"].tolist()
        [0.0, 2.0, 4.0]
    """

    type_name: ClassVar[str]
    fields: ClassVar[dict[str, Field[Any]]] = {}
    example: ClassVar[Mapping[str, Any]] = {}
    """Keys for the docs and the generic checks, over the scalars `u`, `y` and the vector `x`."""

    sample = Clock()

    _cells: dict[str, Any]
    _given: Mapping[str, tuple[Shape, Labels]]

    def __init_subclass__(cls, register: bool = True) -> None:
        cls.type_name = re.sub(
            r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__
        ).lower()
        names = [name for owner in reversed(cls.__mro__) for name in vars(owner)]
        cls.fields = {
            name: field for name in names if isinstance(field := getattr(cls, name, None), Field)
        }
        for name, field in cls.fields.items():
            if name in RESERVED_KEYS or (
                hasattr(Block, name) and field is not vars(Block)["sample"]
            ):
                raise BlockError(f"{cls.__name__}: a field cannot be called '{name}'. Rename it.")
        if sum(field.role == "noise" for field in cls.fields.values()) > 1:
            raise BlockError(f"{cls.__name__} has two Noise fields. Declare one with two elements.")
        flags = sum(isinstance(field, Due) for field in cls.fields.values())
        if flags > 1:
            raise BlockError(f"{cls.__name__} has two Due fields. Declare one.")
        if register:
            if flags and not callable(getattr(cls, "fit", None)):
                raise BlockError(f"{cls.__name__} has a Due field, so it needs a method `fit`.")
            if not is_ours(cls):
                refuse_slips(cls)
            declared.setdefault(cls.type_name, []).append(cls)

    @classmethod
    def over(cls, cells: dict[str, Any], given: Mapping[str, tuple[Shape, Labels]]) -> Self:
        """An instance whose fields are the given arrays."""
        block = cls.__new__(cls)
        block._cells = cells
        block._given = given
        return block

    @classmethod
    def fields_of(cls, *roles: str) -> dict[str, Field[Any]]:
        return {name: field for name, field in cls.fields.items() if field.role in roles}

    @classmethod
    def composed(cls, values: Mapping[str, Any]) -> type[Self]:
        """The block for the values of its `Composite` keys. It may raise `SettingError`."""
        return cls

    @classmethod
    def variant(cls, **members: Any) -> type[Self]:
        """A subclass with more members, which is of the same type to a user."""
        members |= {"__module__": cls.__module__, "__doc__": cls.__doc__}
        return type(cls.__name__, (cls,), members, register=False)

    def sizes(self) -> Mapping[str, int | Shape]:
        """The sizes that no key gives, from the settings and the lengths of the inputs."""
        return {}

    def labels(self) -> Mapping[str, Labels]:
        """Labels for the elements of outputs, where those of the inputs do not carry over."""
        return {}

    def setup(self) -> None:
        """Check the settings, and give constants, state and outputs their initial values."""

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        """The next values of the block's `Noise` field, one row a sample."""
        raise NotImplementedError(f"{type(self).__name__} has a Noise field, so it needs `draw`")

    def step(self) -> None:
        """Take one sample."""
        raise NotImplementedError(f"{type(self).__name__} has no `step`")

    def remarks(self) -> Iterable[str]:
        """What a user should hear when a run ends, such as that a fit has not converged."""
        return ()

    def is_given(self, key: str) -> bool:
        """Whether the graph gave an optional key a value."""
        return self.shape_of(key) != (0,)

    def shape_of(self, key: str) -> Shape:
        """The shape of what the graph gave for a key: `()` for a scalar, `(0,)` for nothing."""
        return self._given[key][0]

    def labels_of(self, key: str) -> Labels:
        """The labels of the elements that the graph wired to a key, if they have any."""
        return self._given[key][1]


def is_ours(block: type[Block]) -> bool:
    """Whether a block comes with faultgraph: in the library, or as the loader's plumbing."""
    return block.__module__.startswith("faultgraph.")
