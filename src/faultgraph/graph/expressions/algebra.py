"""The functions of the language that look at whole vectors and matrices, written out as loops."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from faultgraph.core.block import Labels
from faultgraph.graph.expressions.listing import Form, Held, Listing
from faultgraph.graph.expressions.terms import Apply, Fixed, Term
from faultgraph.graph.mistakes import Mistake, describe, quote

Terms = Sequence[Term]


def dot(listing: Listing, terms: Terms, left: Held, right: Held) -> Held:
    lengths = [value.form.shape[0] for value in (left, right) if value.form.shape]
    if len(set(lengths)) > 1:
        raise Mistake(f"dot() needs first axes of one length, but {_sizes(terms, left, right)}.")
    first, second = left.form.shape[1:], right.form.shape[1:]
    labels = right.form.labels if second else left.form.labels if first else ()
    rows, columns = math.prod(first), math.prod(second)
    product = f"{left.at(f'k * {rows} + i')} * {right.at(f'k * {columns} + j')}"
    form = Form(first + second, labels)
    return _summed(listing, form, (rows, columns, lengths[0] if lengths else 1), product)


def multiply(listing: Listing, terms: Terms, left: Held, right: Held) -> Held:
    """A vector is a row on the left and a column on the right. A square matrix keeps its labels."""
    first, second = left.form.shape, right.form.shape
    if not (1 <= len(first) <= 2 and 1 <= len(second) <= 2):
        found = _sizes(terms, left, right)
        raise Mistake(f"'@' takes vectors and matrices, but {found}. A scalar multiplies with *.")
    if first[-1] != second[0]:
        found = _sizes(terms, left, right)
        raise Mistake(f"'@' needs as many columns on its left as rows on its right, but {found}.")
    is_turned = [isinstance(term, Apply) and term.operator == "transpose" for term in terms]
    if len(first) == len(second) == 1 and is_turned == [False, True]:
        raise Mistake(
            "a vector is neither a row nor a column, so .T leaves it as it is. "
            "Write a @ b for the inner product, or [a].T @ [b] for the outer."
        )
    shape = first[:-1] + second[1:]
    labels = right.form.labels if len(second) == 2 or shape == second else ()
    if shape == first and len(shape) == 1:
        labels = labels or left.form.labels
    rows, columns, inner = math.prod(first[:-1]), math.prod(second[1:]), second[0]
    product = f"{left.at(f'i * {inner} + k')} * {right.at(f'k * {columns} + j')}"
    return _summed(listing, Form(shape, labels), (rows, columns, inner), product)


def transpose(listing: Listing, terms: Terms, matrix: Held) -> Held:
    shape = matrix.form.shape
    if len(shape) == 1:
        return matrix
    if len(shape) != 2:
        raise Mistake(f".T turns a matrix, but {_sizes(terms, matrix)}, and it has no port 'T'.")
    rows, columns = shape
    return listing.keep(
        Form((columns, rows)), lambda i: matrix.at(f"{i} % {rows} * {columns} + {i} // {rows}")
    )


def concat(listing: Listing, terms: Terms, *parts: Held) -> Held:
    """Scalars and vectors end to end, or matrices one below another."""
    row = parts[0].form.shape[1:]
    for term, part in zip(terms, parts, strict=True):
        if part.form.shape[1:] != row:
            raise Mistake(
                "concat() joins scalars and vectors, or matrices with equal rows, but "
                f"{_sizes([terms[0], term], parts[0], part)}. A vector x is the one row [x]."
            )
    labels = next((part.form.labels for part in parts if part.form.labels), ())
    if not row and (labels or any(term.text.isidentifier() for term in terms)):
        labels = sum(map(_element_names, terms, parts), ())
    length = sum(math.prod(part.form.shape[:1]) for part in parts)
    whole, start = listing.array(Form((length, *row), labels)), 0
    for part in parts:
        listing.place(whole, start, part.form.size, part)
        start += part.form.size
    return whole


def flatten(listing: Listing, terms: Terms, value: Held) -> Held:
    shape, labels = value.form
    if len(shape) > 1:
        rows = range(math.prod(shape[:-1]))
        labels = tuple(f"{label}[{row}]" for row in rows for label in labels)
    form = Form((value.form.size,), labels)
    return value.shaped(*form) if value.is_array else listing.keep(form, value.at)


def diag(listing: Listing, terms: Terms, value: Held) -> Held:
    shape, labels = value.form
    if len(shape) == 2 and shape[0] == shape[1]:
        return listing.keep(Form(shape[:1], labels), lambda i: value.at(f"{i} * {shape[0] + 1}"))
    if len(shape) != 1:
        raise Mistake(f"diag() takes a vector or a square matrix, but {_sizes(terms, value)}.")
    matrix = listing.keep(Form(shape * 2, labels), lambda _: "FALSE")
    listing.loop(shape[0], lambda i: f"{matrix.at(f'{i} * {shape[0] + 1}')} = {value.at(i)}")
    return matrix


def solve(listing: Listing, terms: Terms, matrix: Held, right: Held) -> Held:
    shape = right.form.shape
    if not 1 <= len(shape) <= 2 or matrix.form.shape != (shape[0], shape[0]):
        raise Mistake(
            "solve() takes a square matrix, and a vector or matrix with as many rows, "
            f"but {_sizes(terms, matrix, right)}."
        )
    labels = right.form.labels if len(shape) == 2 else matrix.form.labels or right.form.labels
    work, result = listing.keep(matrix.form, matrix.at), listing.keep(Form(shape, labels), right.at)
    listing.lines.append(f"eliminate({work.name}, {result.name}, {shape[0]})")
    return result


def interp(listing: Listing, terms: Terms, x: Held, points: Held, values: Held) -> Held:
    shape = points.form.shape
    if len(shape) != 1 or shape != values.form.shape or shape[0] < 2:
        raise Mistake(
            "interp(x, points, values) needs two vectors of one length, at least 2, "
            f"but {_sizes(terms[1:], points, values)}."
        )
    if isinstance(terms[1], Fixed) and not (np.diff(terms[1].value) > 0).all():
        raise Mistake(f"the points of interp() must rise, but {quote(terms[1].text)} does not.")
    return listing.keep(x.form, lambda i: f"interpolate({x.at(i)}, {points.name}, {values.name})")


def _extreme(beats: str) -> Callable[..., Held]:
    def position(listing: Listing, terms: Terms, source: Held) -> Held:
        best, element = listing.keep(Form(()), lambda _: "NAN"), source.at("i")
        listing.lines += [
            "top = NAN",
            f"for i in range({source.form.size}):",
            f"    if {element} {beats} top or (isnan(top) and not isnan({element})):",
            f"        top, {best.name} = {element}, np.float64(i)",
        ]
        return best

    return position


WHOLE: dict[str, Callable[..., Held]] = {
    "@": multiply,
    "argmax": _extreme(">"),
    "argmin": _extreme("<"),
    **{each.__name__: each for each in (concat, diag, dot, flatten, interp, solve, transpose)},
}


def _summed(listing: Listing, form: Form, counts: tuple[int, int, int], product: str) -> Held:
    """For each row i and column j, the sum over k of a product."""
    rows, columns, inner = counts
    result = listing.array(form)
    listing.lines += [
        f"for i in range({rows}):",
        f"    for j in range({columns}):",
        "        total = FALSE",
        f"        for k in range({inner}): total += {product}",
        f"        {result.at(f'i * {columns} + j')} = total",
    ]
    return result if form.shape else listing.keep(form, result.at)


def _element_names(term: Term, part: Held) -> Labels:
    if not part.form.shape:
        return part.form.labels or (term.text,)
    return part.form.labels or tuple(f"{term.text}[{i}]" for i in range(part.form.size))


def _sizes(terms: Terms, *values: Held) -> str:
    pairs = zip(terms, values, strict=True)
    return " and ".join(
        f"{quote(term.text)} is {describe(held.form.shape)}" for term, held in pairs
    )
