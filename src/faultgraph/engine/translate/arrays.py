"""Indexing, slicing and copying of array views, down to loads and writes at a flat index."""

from dataclasses import replace
from math import nan

from faultgraph.engine.translate import prelude
from faultgraph.engine.translate.arithmetic import (
    FALSE,
    ONE,
    TRUE,
    ZERO,
    OutsideSubset,
    binary,
    bounds,
    compare,
    conditional,
    convert,
    literal,
)
from faultgraph.engine.translate.body import LEFT_OUT, ArrayView, Draft, Value, scalar
from faultgraph.engine.translate.form import (
    FLAG,
    NUMBER,
    WHOLE,
    Address,
    Branch,
    Count,
    Literal,
    Load,
    Member,
    Operation,
    Typed,
    Write,
)


def indexed(body: Draft, view: ArrayView, indices: tuple[Value, ...]) -> ArrayView:
    """The view that some indices and slices pick. That of one element has no axes."""
    if indices == (...,):
        return view
    if len(indices) > len(view.shape):
        raise OutsideSubset(f"{len(indices)} indices into an array with {len(view.shape)} axes")
    offset, shape, strides = view.offset, [], []
    for index, length, stride in zip(indices, view.shape, view.strides, strict=False):
        if isinstance(index, slice):
            index, count = _sliced(body, index, length)
            shape.append(count)
            strides.append(stride)
        elif (index := position(body, index, length)) is None:
            view, index = replace(view, memory=None, shape=(ZERO, *view.shape[1:])), ZERO
        offset = binary("+", offset, binary("*", index, literal(stride)))
    rest = len(indices)
    return ArrayView(
        view.memory, offset, (*shape, *view.shape[rest:]), (*strides, *view.strides[rest:])
    )


def position(body: Draft, index: Value, length: Typed) -> Typed | None:
    """An index counted from the start, or None if it cannot be in range."""
    place = _whole(index)
    low, high = bounds(place)
    if high < 0:
        place = binary("+", place, length)
    elif low < 0:
        place = body.call(prelude.wrap, place, length)
    if FALSE in _tests(place, length) or length == ZERO:
        body.require(FALSE)
        return None
    if body.is_checked and _tests(place, length) != (TRUE, TRUE):
        place = body.named(place, "index")
        body.require(conditional(*_tests(place, length), FALSE))
    return ZERO if length == ONE else place


def _tests(place: Typed, length: Typed) -> tuple[Typed, Typed]:
    return compare(">=", place, ZERO), compare("<", place, length)


def _whole(index: Value) -> Typed:
    value = scalar(index)
    if value.kind != WHOLE:
        found = "a flag" if value.kind == FLAG else "a float, here or at another assignment"
        raise OutsideSubset(f"an index that is {found}; use int()")
    return value


def _sliced(body: Draft, part: slice, length: Typed) -> tuple[Typed, Typed]:
    """Where a slice starts, and its length."""
    if part.step not in (None, ONE):
        raise OutsideSubset("a slice with a step")

    def end(given: Value, default: Typed) -> Typed:
        if given is None:
            return default
        low, high = bounds(index := _whole(given))
        if high < 0:
            return binary("max", binary("+", index, length), ZERO)
        if low < 0:
            return body.named(body.call(prelude.slice_end, index, length), "end")
        return index if high <= bounds(length)[0] else binary("min", index, length)

    start, stop = end(part.start, ZERO), end(part.stop, length)
    count = binary("-", stop, start)
    return ZERO if length == ONE else start, count if bounds(count)[0] >= 0 else binary(
        "max", count, ZERO
    )


def element(view: ArrayView) -> Value:
    """The number in a view with no axes. Any other view is itself."""
    if view.shape:
        return view
    if view.memory == LEFT_OUT:
        raise OutsideSubset("reading a field that is marked `for_fit`")
    return literal(nan) if view.memory is None else Load(view.memory, view.offset)


def assign(body: Draft, target: ArrayView, value: Value) -> None:
    """`target[...] = value`, for a number or a view of the same shape."""
    if not isinstance(value, ArrayView):
        number = convert(scalar(value), NUMBER)
        _copy(body, target, body.named(number, "value") if target.shape else number, True)
        return
    if len(value.shape) != len(target.shape):
        raise OutsideSubset("a copy between arrays of different shapes")
    for theirs, ours in zip(value.shape, target.shape, strict=True):
        same = compare("==", theirs, ours)
        if same == FALSE:
            raise OutsideSubset("a copy between arrays of different shapes")
        body.require(same)
    if target.memory is None or value.memory is None or target.memory == LEFT_OUT:
        return
    is_forward: Typed = TRUE
    are_members = isinstance(target.memory, Member) and isinstance(value.memory, Member)
    # As in numpy, a copy within one array reads each element before it is overwritten.
    if target.memory == value.memory or not are_members:
        if target.strides != value.strides or sorted(target.strides)[::-1] != [*target.strides]:
            raise OutsideSubset("a copy between a row and a column that may overlap")
        ends = Address(target.memory, target.offset), Address(value.memory, value.offset)
        is_forward = Operation("before", ends, FLAG)
        if target.memory == value.memory:
            is_forward = compare("<", target.offset, value.offset)
    with body.nested() as forward:
        _copy(body, target, value, True)
    with body.nested() as backward:
        _copy(body, target, value, False)
    body.emit(Branch(is_forward, forward, backward))


def _copy(body: Draft, target: ArrayView, value: Value, is_forward: bool) -> None:
    if target.memory is None or target.memory == LEFT_OUT or target.is_empty:
        return
    if not target.shape:
        number = element(value) if isinstance(value, ArrayView) else value
        body.emit(Write(target.memory, target.offset, number))
        return
    target = body.kept(target, "part", lambda each: isinstance(each, Literal))
    value = body.kept(value, "part", lambda each: not isinstance(value, ArrayView))
    length = target.shape[0]
    if length == ONE:
        source = row(value, ZERO) if isinstance(value, ArrayView) else value
        _copy(body, row(target, ZERO), source, is_forward)
        return
    counter = body.temporary("element", WHOLE, (0, bounds(length)[1] - 1))
    with body.nested() as inner:
        source = row(value, counter) if isinstance(value, ArrayView) else value
        _copy(body, row(target, counter), source, is_forward)
    if is_forward:
        body.emit(Count(counter, ZERO, length, ONE, True, inner))
    else:
        body.emit(Count(counter, binary("-", length, ONE), literal(-1), literal(-1), False, inner))


def row(view: ArrayView, index: Typed) -> ArrayView:
    """For an index that is known to be in range."""
    offset = binary("+", view.offset, binary("*", index, literal(view.strides[0])))
    return ArrayView(view.memory, offset, view.shape[1:], view.strides[1:])
