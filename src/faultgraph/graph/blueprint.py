"""A graph file with its params set: checked, and ready to be laid out for the data's sizes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from faultgraph.core.errors import DataError, GraphError, suggest
from faultgraph.graph.build.blame import blame_params
from faultgraph.graph.build.flatten import Flattening, Recipe, settle
from faultgraph.graph.build.timing import stated_step
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import STAMP, FlatGraph
from faultgraph.graph.mistakes import Mistakes, Place, quote, refusal
from faultgraph.graph.read.catalogue import Files, locate
from faultgraph.graph.read.systems import params_with_matrices, with_matrices
from faultgraph.graph.read.yaml_text import dump


class Blueprint:
    def __init__(self, recipe: Recipe) -> None:
        params = params_with_matrices(recipe.params, recipe.document)
        self.recipe = recipe if params is recipe.params else replace(recipe, params=params)
        self.document = recipe.document
        self.name = recipe.name
        self.description = self.document.description
        self.inputs: dict[str, str] = dict(self.document.inputs)
        """The kind of each input: scalar, vector, any, or text for a scalar that holds words."""
        self.unsized = [name for name, kind in self.inputs.items() if kind in ("vector", "any")]
        """The inputs whose width only the data can tell."""
        self._check_params()
        self._flat: dict[tuple[object, ...], FlatGraph] = {}
        scalars = {name: Form(()) for name in self.inputs if name not in self.unsized}
        attempt, flat = self._flatten(scalars, is_open=bool(self.inputs))
        self.inputs |= dict.fromkeys(attempt.text_inputs, "text")
        self.follows_stamps = attempt.timing.is_waiting or attempt.timing.reads_stamps
        """Whether it is laid out for the data's time stamps, as it is for their widths."""
        self.needs_stamps = attempt.timing.is_waiting
        """Whether some of its constants depend on their step."""
        if flat and not self.follows_stamps:
            self._flat[*scalars.values(), None] = flat

    @classmethod
    def open(
        cls,
        graph: Blueprint | str | os.PathLike[str] | Mapping[str, Any],
        params: Mapping[str, Any] | None = None,
    ) -> Self:
        """A shipped name, a path, a dict or a loaded graph, with some params set."""
        if isinstance(graph, Blueprint):
            if isinstance(graph, cls) and not params:
                return graph
            return cls(replace(graph.recipe, params={**graph.recipe.params, **(params or {})}))
        if isinstance(graph, Mapping):
            return cls.from_dict(graph, params)
        if not isinstance(graph, str | os.PathLike):
            raise GraphError(f"Expected the name or path of a graph, but found {quote(graph)}.")
        path = locate(graph)
        return cls(Recipe(path.stem, Files(), str(path), dict(params or {})))

    @classmethod
    def from_text(
        cls, text: str, params: Mapping[str, Any] | None = None, file: str = "graph.yaml"
    ) -> Self:
        """A graph from YAML text. Nested files are found relative to `file`."""
        file = os.path.normpath(file)
        return cls(Recipe(Path(file).stem, Files({file: text}), file, dict(params or {})))

    @classmethod
    def from_dict(cls, content: Mapping[str, Any], params: Mapping[str, Any] | None = None) -> Self:
        """A graph from a dict with the sections of a graph file."""
        return cls.from_text(dump(with_matrices(content)), params)

    @property
    def params(self) -> dict[str, Any]:
        """The value of each param: as set, or else its default."""
        defaults = {name: param.default for name, param in self.document.params.items()}
        return defaults | dict(self.recipe.params)

    @cached_property
    def stated_step(self) -> float | None:
        """Its `sampling_time` in seconds, as the file or the caller gives it."""
        return stated_step(self.document, self.recipe.params, Mistakes())

    def with_params(self, /, **params: Any) -> Self:
        """The same graph with some params changed. Only a new size or variant recompiles."""
        return self.open(self, params)

    def extended(
        self, outputs: Mapping[str, Any] | None = None, alarms: Mapping[str, Any] | None = None
    ) -> Self:
        """The same graph with more outputs and alarms, which may read anything in it."""
        recipe = self.recipe
        outputs = {**recipe.added_outputs, **(outputs or {})}
        alarms = {**recipe.added_alarms, **(alarms or {})}
        return type(self)(replace(recipe, added_outputs=outputs, added_alarms=alarms))

    def flatten(self, forms: Mapping[str, Form] | None = None) -> FlatGraph:
        """The flat graph for inputs of these forms. A scalar input needs none."""
        complete = {name: self._form(name, (forms or {}).get(name)) for name in self.inputs}
        if forms and STAMP in forms and self.follows_stamps:
            complete[STAMP] = forms[STAMP]
        key = (*complete.values(), getattr(complete.get(STAMP), "step", None))
        if key not in self._flat:
            flat = self._flatten(complete)[1]
            assert flat is not None, "with every size known, only a mistake can stop it"
            self._flat[key] = flat
        return self._flat[key]

    def with_scalars(self) -> FlatGraph | None:
        """The flat graph to show without data, if there is one that is typical.

        An input of `any` kind is taken for a scalar where others are, as `u` is beside `y`.
        """
        kinds = set(self.inputs.values())
        if self.needs_stamps or "vector" in kinds or kinds == {"any"}:
            return None
        try:
            return self.flatten()
        except GraphError as error:
            try:
                self.flatten(dict.fromkeys(self.unsized, Form((2,))))
            except GraphError as other:
                if str(other) == str(error):  # so the width is not to blame
                    raise
        return None

    def _flatten(
        self, forms: Mapping[str, Form], is_open: bool = False
    ) -> tuple[Flattening, FlatGraph | None]:
        try:
            attempt = settle(self.recipe, forms, is_open)
            return attempt, attempt.finish()
        except RecursionError:
            message = "names and expressions are nested too deeply. Put entries in order of flow."
            raise refusal(Place(self.document.file), message) from None
        except GraphError as error:
            raise GraphError(blame_params(self.recipe, forms, is_open, str(error))) from None

    def _form(self, name: str, form: Form | None) -> Form:
        if name not in self.unsized or (self.inputs[name] == "any" and not (form and form.shape)):
            return Form((), form.labels if form and name in self.unsized else ())
        if form is None:
            raise DataError(f"The width of the input '{name}' is unknown until there are data.")
        shape = form.shape or (1,)
        return Form(shape, form.labels or tuple(f"{name}[{i}]" for i in range(shape[-1])))

    def _check_params(self) -> None:
        known, file = self.document.params, self.document.file
        problems = [
            f"{file}: there is no param {quote(name)}. {suggest(name, known, most=30)}"
            for name in self.recipe.params
            if name not in known and name != "sampling_time"
        ]
        if problems:
            raise GraphError("\n".join(problems))

    def __reduce__(self) -> tuple[type[Self], tuple[Recipe]]:
        return type(self), (self.recipe,)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {', '.join(self.inputs) or 'no inputs'}>"
