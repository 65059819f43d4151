"""Words in quotes, as in `mode == "RUN"`, and what they are compared with."""

from dataclasses import replace

from faultgraph.core.errors import suggest
from faultgraph.core.modes import mode_code
from faultgraph.graph.expressions.terms import (
    NULL,
    Apply,
    Index,
    Instance,
    Port,
    Previous,
    Quoted,
    Stack,
    Term,
    Word,
    fixed,
    parts,
)
from faultgraph.graph.mistakes import Mistake, quote


def quoted(word: str) -> Quoted:
    return Quoted(fixed(mode_code(word)).value, repr(word), word=word)


def with_codes(term: Apply) -> Apply:
    """A comparison in which a word stands for its code in the signal on the other side.

    An input on the other side is a column of text, and is marked as one.
    """
    word = next((part for part in term.arguments if isinstance(part, Quoted)), None)
    if word is None or term.operator == "where":
        return term
    if term.operator not in ("==", "!="):
        raise Mistake(f"the word {word.text} can only be compared, with == or !=.")
    # A param that is a word, as in `fault == "outer"`.
    sides = tuple(
        quoted(side.text) if isinstance(side, Word) and side != NULL else side
        for side in term.arguments
    )
    if sides != term.arguments:
        return replace(term, arguments=sides)
    source = _source(term.arguments[term.arguments[0] is word], set())
    if source and source.instance.kind == "input":
        source.instance.is_text = True
    block = source.instance.block if source else None
    names = list(block.fields[source.name].names) if source and block else []
    if not names:
        return term
    if word.word not in names:
        raise Mistake(f"{quote(term.text)} can never hold. {suggest(word.word, names)}")
    code = fixed(names.index(word.word), word.text)
    return replace(term, arguments=tuple(code if part is word else part for part in term.arguments))


def _source(term: Term, seen: set[Instance]) -> Port | None:
    """The port whose values a term passes on unchanged."""
    if isinstance(term, Index | Previous | Stack):
        return _source(parts(term)[0], seen)
    if not isinstance(term, Port) or term.instance in seen:
        return None
    inner = term.instance.term
    return term if inner is None else _source(inner, seen | {term.instance})
