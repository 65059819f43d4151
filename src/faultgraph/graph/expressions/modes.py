"""Words in quotes, as in `mode == "RUN"`, and what they are compared with."""

from dataclasses import replace

from faultgraph.core.errors import suggest
from faultgraph.core.modes import mode_code
from faultgraph.graph.expressions.terms import (
    NULL,
    Apply,
    Fixed,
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
    word = next((part for part in term.arguments if _words(part)), None)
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
    if source is None or not names:
        return term
    for each in _words(word):
        if each not in names:
            raise Mistake(f"{source.text} is never {quote(each)}. {suggest(each, names)}")
    codes = [names.index(each) for each in _words(word)]
    code = fixed(codes[0] if isinstance(word, Quoted) else codes, word.text)
    return replace(term, arguments=tuple(code if part is word else part for part in term.arguments))


def _words(term: Term) -> list[str]:
    """The word that a term is, or the words that it lists."""
    items = (
        term.origin.items if isinstance(term, Fixed) and isinstance(term.origin, Stack) else [term]
    )
    return [item.word for item in items if isinstance(item, Quoted)]


def _source(term: Term, seen: set[Instance]) -> Port | None:
    """The port whose values a term passes on unchanged."""
    if isinstance(term, Index | Previous | Stack):
        return _source(parts(term)[0], seen)
    if not isinstance(term, Port) or term.instance in seen:
        return None
    inner = term.instance.term
    return term if inner is None else _source(inner, seen | {term.instance})
