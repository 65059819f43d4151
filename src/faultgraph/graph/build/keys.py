"""Checks the value of a block's key against its declaration, as far as sizes are not needed."""

import operator
from typing import Any

import numpy as np

from faultgraph.core.block.fields import Field
from faultgraph.core.errors import suggest
from faultgraph.graph.expressions.terms import (
    NULL,
    Broken,
    Fixed,
    Instance,
    Previous,
    Term,
    Word,
    fixed,
)
from faultgraph.graph.mistakes import Mistake, quote

LEFT_OUT = Fixed(np.zeros(0), "nothing")
LIMITS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


def give(instance: Instance, field: Field[Any], term: Term | None) -> None:
    """Set a key of an instance to a term, or with None to its default."""
    if isinstance(term, Broken) or (term is None and field.required):
        return
    if term == NULL and field.required:
        raise Mistake("its param has no value. Give it a default, or set it for this run.")
    if term is None or term == NULL:
        term = _default(field)
    if field.choices:
        instance.variants[field.name] = _choice(field, term)
        del instance.keys[field.name]
        return
    if term == Word(field.default) or term is LEFT_OUT:
        term = fixed(0) if field.integer else LEFT_OUT
    elif isinstance(term, Word):
        word = f" or {quote(field.default)}" if isinstance(field.default, str) else ""
        raise Mistake(f"expected a number{word}, but found the word {quote(term.text)}.")
    elif isinstance(term, Fixed):
        _check_constant(field, term)
    elif field.role == "setting":
        found = f"{quote(term.text)} changes from sample to sample"
        raise Mistake(f"must be a constant or a param, since it is used in set-up, but {found}.")
    elif field.delayed:
        term = Previous(term, None, instance.gate)
    if isinstance(term, Fixed) and field.is_variant:
        instance.variants[field.name] = (int if field.integer else bool)(term.value)
        del instance.keys[field.name]
    else:
        instance.keys[field.name] = term


def _default(field: Field[Any]) -> Term:
    if field.default is None:
        return LEFT_OUT
    return Word(field.default) if isinstance(field.default, str) else fixed(field.default)


def _choice(field: Field[Any], term: Term) -> str:
    if isinstance(term, Word) and term.text in field.choices:
        return term.text
    hint = suggest(term.text, field.choices)
    raise Mistake(f"{quote(term.text)} is not one of its choices. {hint}")


def _check_constant(field: Field[Any], term: Fixed) -> None:
    value = term.value
    shown = f"{float(value):.12g}" if value.ndim == 0 else quote(value.tolist())
    found = f"but {term.text} is {shown}" if term.text.isidentifier() else f"but it is {shown}"
    if field.integer and (value.ndim or not float(value).is_integer() or abs(value) > 2**53):
        raise Mistake(f"must be a whole number, {found}.")
    if (
        isinstance(field.default, bool)
        and field.role == "setting"
        and (value.ndim or value not in (0, 1))
    ):
        raise Mistake(f"must be true or false, {found}.")
    if field.role == "setting" and np.isnan(value).any():
        raise Mistake(f"must be a number, {found}.")
    for name, within in LIMITS.items():
        bound = getattr(field, name)
        if bound is not None and not np.all(within(value, bound)):
            raise Mistake(f"must be {field.limits_text}, {found}.")
