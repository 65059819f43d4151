"""Fits one block to the shapes of what it is given, which yields the shapes of all its fields."""

import math
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from faultgraph.core.block import Block, Labels, SettingError
from faultgraph.core.block.base import Shape
from faultgraph.core.block.fields import ANY_SHAPE, Field
from faultgraph.core.errors import FaultgraphError
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.expressions.terms import Fixed, Instance, Term
from faultgraph.graph.mistakes import describe, quote

MOST_LABELS = 100_000


@dataclass
class Fit:
    """An instance with its sizes worked out."""

    block: type[Block]
    operands: dict[str, Term]
    forms: dict[str, Form] = field(default_factory=dict)
    """Each field as the graph sees it."""
    shapes: dict[str, Shape] = field(default_factory=dict)
    """Each field as `step` sees it, where a size that stands for a scalar is 1."""
    given: dict[str, Form] = field(default_factory=dict)
    """What each key was given, before any broadcasting."""
    problems: list[tuple[str, str]] = field(default_factory=list)


def fit_block(instance: Instance, given: dict[str, Form]) -> Fit:
    assert instance.block is not None
    operands = {key: instance.keys[key] for key in given}
    block, constants, problems = (
        instance.specialise(given) if instance.specialise else (instance.block, {}, [])
    )
    fit = Fit(block, operands, given=given)
    _Fitter(instance, fit).run()
    fit.operands |= constants
    fit.problems = problems or fit.problems
    return fit


@contextmanager
def set_up_problems(block: type[Block], problems: list[tuple[str, str]]) -> Iterator[None]:
    """Note what goes wrong in a block's own Python code, as (key, message)."""
    try:
        with np.errstate(all="ignore"):
            yield
    except SettingError as error:
        problems.append((error.key, str(error)))
    except FaultgraphError as error:
        problems.append(("", str(error)))
    except Exception as error:  # a user's block may raise anything
        frame = traceback.extract_tb(error.__traceback__)[:3][-1]  # here, the caller, the block
        found = f"{frame.filename}:{frame.lineno}: {type(error).__name__}: {error}"
        problems.append(("", f"setting up {block.__name__} failed at {found}"))


def _may_be_left_out(declared: Field[Any]) -> bool:
    return declared.optional or isinstance(declared.default, str)


class _Fitter:
    def __init__(self, instance: Instance, fit: Fit) -> None:
        self.instance = instance
        self.fit = fit
        self.fields = fit.block.fields
        self.sizes: dict[str | int, Shape] = {
            name: (value,) for name, value in instance.variants.items() if type(value) is int
        }
        self.binders: dict[str | int, str] = {}

    def run(self) -> None:
        fit = self.fit
        for key, form in fit.given.items():
            self.bind(self.fields[key], form.shape)
        with set_up_problems(fit.block, fit.problems):
            for name, size in self.probe().sizes().items():
                self.sizes[name] = size if isinstance(size, tuple) else (int(size),)
                self.binders.pop(name, None)
        for name, declared in self.fields.items():
            if not declared.is_variant:
                fit.forms[name], fit.shapes[name] = self.form(declared)
        for key, form in fit.given.items():
            self.check(key, form.shape)
        if not fit.problems and all(form.size <= MOST_LABELS for form in self.labelled()):
            with set_up_problems(fit.block, fit.problems):
                self.label(self.probe().labels())

    def labelled(self) -> Iterator[Form]:
        return (
            Form(self.fit.forms[name].shape[-1:]) for name in self.fit.block.fields_of("output")
        )

    def bind(self, declared: Field[Any], shape: Shape) -> None:
        names = declared.shape
        if shape in ((), (0,)) or ANY_SHAPE in names:
            return
        axes: list[Shape] = [(length,) for length in shape]
        if len(names) == 1 and not any(f.shape.count(names[0]) > 1 for f in self.fields.values()):
            axes = [shape]  # a block that works element by element takes a matrix too
        if len(axes) == len(names):
            for name, axis in zip(names, axes, strict=True):
                if isinstance(name, str) and name not in self.sizes:
                    self.sizes[name], self.binders[name] = axis, declared.name

    def axis(self, name: str | int) -> Shape:
        if isinstance(name, int):
            return (name,)
        if name in self.sizes:
            return self.sizes[name]
        users = [key for key in self.fit.given if name in self.fields[key].shape]
        left_out = (
            self.fit.given[k].shape == (0,) and _may_be_left_out(self.fields[k]) for k in users
        )
        return (0,) if users and all(left_out) else ()

    def form(self, declared: Field[Any]) -> tuple[Form, Shape]:
        given = self.fit.given.get(declared.name)
        is_left_out = given and given.shape == (0,) and _may_be_left_out(declared)
        if given and declared.shape and (ANY_SHAPE in declared.shape or is_left_out):
            return given, (given.size,) * len(declared.shape)
        axes = [self.axis(name) for name in declared.shape]
        return Form(sum(axes, ())), tuple(math.prod(axis) for axis in axes)

    def probe(self) -> Block:
        """The block with only its keys, for `sizes` and `labels` to look at."""
        cells: dict[str, Any] = dict(self.instance.variants)
        for key, term in self.fit.operands.items():
            shape = self.form(self.fields[key])[1] or (1,)
            value = term.value if isinstance(term, Fixed) else np.zeros(())
            fits = value.size == math.prod(shape)
            cells[key] = (
                value.reshape(shape)
                if fits
                else np.broadcast_to(value.flat[0] if value.size else np.nan, shape)
            )
        return self.fit.block.over(cells, self.fit.given)

    def check(self, key: str, shape: Shape) -> None:
        declared, wanted = self.fields[key], self.fit.forms[key]
        if (
            shape in ((), wanted.shape)
            or (shape == (0,) and _may_be_left_out(declared))
            or (math.prod(shape) == wanted.size == 1)
        ):
            return
        expected = describe(wanted.shape)
        if len(shape) != len(declared.shape) and declared.shape and not wanted.shape:
            expected = "a vector" if len(declared.shape) == 1 else "a matrix"
        for binder in {self.binders.get(name, key) for name in declared.shape} - {key}:
            source = quote(self.fit.operands[binder].text)
            size = describe(self.fit.given[binder].shape)
            expected += f", as {self.instance.path}.{binder} ({source}) is {size}"
        found = f"{quote(self.fit.operands[key].text)} is {describe(shape)}"
        hint = (
            "" if declared.shape else " Pick one element, as in x[0], or make a bank with `each`."
        )
        if len(declared.shape) == 1 and len(shape) == 2:
            hint = " A list with a vector in it is a matrix: concat(u, 1) joins them end to end."
        self.fit.problems.append((key, f"expected {expected}, but {found}.{hint}"))

    def label(self, declared: Mapping[str, Labels]) -> None:
        """Outputs and state carry the labels of the first input whose last size is theirs."""
        inherited: dict[str | int, Labels] = {}
        for key, form in self.fit.given.items():
            for name in self.fields[key].shape[-1:]:
                if form.labels and form.shape[-1:] == self.axis(name)[-1:]:
                    inherited.setdefault(name, form.labels)
        for name, each in self.fit.block.fields_of("output", "state").items():
            labels = declared.get(name) or (inherited.get(each.shape[-1], ()) if each.shape else ())
            self.fit.forms[name] = Form(self.fit.forms[name].shape, tuple(labels))
