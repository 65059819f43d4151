"""Works out the shape and labels of every signal. Across `previous` that takes a fixed point."""

from collections.abc import Mapping
from contextlib import suppress

from faultgraph.graph.build import plumbing
from faultgraph.graph.build.expansion import Expectation
from faultgraph.graph.build.fitting import Fit, fit_block
from faultgraph.graph.expressions.formula import Form, formula, indexed
from faultgraph.graph.expressions.terms import (
    Fixed,
    Index,
    Instance,
    Port,
    Previous,
    Stack,
    Term,
    Word,
    parts,
)
from faultgraph.graph.mistakes import Mistake, Mistakes, Place, describe, quote

SCALAR = Form(())
CONTROLS = ("enable", "reset", "sample")
SPARE_ROUNDS = 8


class _Unknown(Exception):
    """The size cannot be known: the data have not been seen, or a mistake lies upstream."""


class Sizing:
    def __init__(
        self,
        order: list[Instance],
        stores: Mapping[Instance, Instance],
        inputs: Mapping[Instance, Form],
        mistakes: Mistakes,
    ) -> None:
        self.order = order
        self.stores = stores
        self.inputs = inputs
        self.mistakes = mistakes
        self.fits: dict[Instance, Fit] = {}
        self.delayed: dict[Instance, Form | None] = dict.fromkeys(stores, SCALAR)
        self._memo: dict[Instance, tuple[object, Fit]] = {}
        self.is_settled = False
        self.delays_labels = True
        if self.unsettled():
            self.delays_labels = False  # they may go round a ring of delays for ever
        if not self.delays_labels and (changed := self.unsettled()):
            message = "its size grows each time round the loop. Slice it, as in previous(x)[:3]."
            mistakes.add(changed[0].place, changed[0].path, message)
            self.delayed |= dict.fromkeys(changed)
        self.is_settled = True
        self.round()

    @property
    def is_complete(self) -> bool:
        return all(instance in self.fits or instance in self.inputs for instance in self.order)

    def unsettled(self) -> list[Instance]:
        """Size everything again and again. Returns the delays that still change."""
        for _ in range(len(self.stores) + SPARE_ROUNDS):
            if not (changed := self.round()):
                break
        return changed

    def round(self) -> list[Instance]:
        """Size everything once. Returns the delays whose size has changed."""
        self.fits = {}
        for instance in self.order:
            if instance.kind != "input":
                self.visit(instance)
        before = dict(self.delayed)
        for recall, store in self.stores.items():
            if before[recall] is not None and not self.is_settled:
                fit = self.fits.get(store)
                form = fit.given.get("x", SCALAR) if fit else None
                self.delayed[recall] = form if self.delays_labels or not form else Form(form.shape)
        return [recall for recall in before if before[recall] != self.delayed[recall]]

    def visit(self, instance: Instance) -> None:
        try:
            fit = self.fit(instance)
        except _Unknown:
            return
        except Mistake as mistake:
            fit = Fit(plumbing.Spread, {}, {"value": SCALAR}, problems=[("", str(mistake))])
        # Until the sizes settle, a mismatch may only mean that a delay is still taken for a scalar.
        if not (self.is_settled and fit.problems):
            self.fits[instance] = fit
            return
        for key, message in fit.problems:
            subject = f"{instance.path}.{key}" if key else instance.path
            self.mistakes.add(instance.place_of(key), subject, message)

    def fit(self, instance: Instance) -> Fit:
        if instance.kind == "recall":
            return self.fit_recall(instance)
        if instance.kind == "expression":
            assert instance.term is not None
            made = formula(instance.term, self.form)
            forms = made.operand_forms | {name: Form((n,)) for name, n in made.scratch.items()}
            return _flat(made.block, made.operands, forms | {"value": made.form})
        given = {key: self.form(term) for key, term in instance.keys.items() if key not in CONTROLS}
        if instance.kind == "store":
            fit = _flat(plumbing.Store, {"x": instance.keys["x"]}, given)
            fit.given = given
            return fit
        if instance not in self._memo or self._memo[instance][0] != given:
            self._memo[instance] = given, fit_block(instance, given)
        return self._memo[instance][1]

    def fit_recall(self, recall: Instance) -> Fit:
        form = self.delayed[recall]
        if form is None:
            raise _Unknown
        assert isinstance(recall.term, Previous)
        start = recall.term.start
        if start and start.value.ndim and start.value.shape != form.shape:
            if form.shape:
                found = f"{quote(recall.term.base.text)} is {describe(form.shape)}"
                raise Mistake(f"the start is {describe(start.value.shape)}, but {found}.")
            form = Form(start.value.shape)
        return _flat(plumbing.Recall, {}, {"value": form, "kept": form})

    def form(self, term: Term) -> Form:
        match term:
            case Fixed(value):
                return Form(value.shape)
            case Port(instance) if instance in self.inputs:
                return self.inputs[instance]
            case Port(instance, name) if instance in self.fits:
                return self.fits[instance].forms.get(name, SCALAR)
            case Index(base):
                try:
                    return indexed(term, self.form(base))[0]
                except Mistake:
                    if self.is_settled:
                        raise
                    return SCALAR
            case Word(text):
                raise Mistake(f"expected a number, but found the word {quote(text)}.")
        raise _Unknown

    def check_known(self, term: Term, place: Place, subject: str) -> None:
        """Note what is wrong with a term that no instance reads."""
        with self.mistakes.at(place, subject), suppress(_Unknown):
            self.form(term)

    def check(self, expectation: Expectation) -> int | None:
        """Hold a term to what was expected of it. Returns its number of rows, if that is known."""
        term, rows = expectation.term, expectation.rows
        shape: tuple[int, ...]
        try:
            is_stack = isinstance(term, Stack)
            shape = (len(parts(term)),) if is_stack else formula(term, self.form).form.shape
        except (_Unknown, Mistake):
            return None
        found = f"{quote(term.text)} is {describe(shape)}"
        if rows is None and shape not in ((), (1,)):
            message = f"expected a scalar, but {found}. Use an index, any() or all()."
        elif rows is not None and not shape:
            message = f"a bank needs a row for each copy, but {found}. Move it out of `each`."
        elif rows is not None and shape[0] != rows:
            message = f"the bank has {rows} copies and needs a row for each, but {found}."
        else:
            return shape[0] if shape else None
        if expectation.inside:
            self.mistakes.forget(expectation.inside)
        self.mistakes.add(expectation.place, expectation.subject, message)
        return shape[0] if shape else None


def _flat(block: type, operands: dict[str, Term], forms: dict[str, Form]) -> Fit:
    return Fit(block, operands, forms, {name: (form.size,) for name, form in forms.items()})
