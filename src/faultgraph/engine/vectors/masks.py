"""Instructions on vectors, under a mask that says which lanes they are meant for."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from faultgraph.engine.native.ir import INSTRUCTIONS, IrFunction

ALL = "splat (i1 true)"


class MaskedFunction(IrFunction):
    """A cell of memory is a vector, with a number for each lane."""

    lanes: int
    mask = ALL

    @contextmanager
    def in_width(self, is_wide: bool) -> Iterator[None]:
        """Print vectors, or plain values that stand for all lanes."""
        before, self.width = self.width, self.lanes if is_wide else 1
        yield
        self.width = before

    @contextmanager
    def under(self, mask: str, is_skipped: bool = True, is_rare: bool = False) -> Iterator[None]:
        """For the lanes of a mask only. Unless it is skipped, the code also runs for none."""
        before, self.mask = self.mask, mask
        with ExitStack() as part:
            if is_skipped:
                part.enter_context(self.when(self.has_any(mask), is_rare))
            yield
        self.mask = before

    def twice(self, mask: str, write: Callable[[], None]) -> None:
        """Streams mostly go the same way, so that gets a copy of the code with no masks."""
        whole, part, after = map(self.fresh, ("whole", "part", "after"))
        is_whole = self.let(f"icmp eq i{self.lanes} {self.bits(mask)}, -1")
        self.end(f"br i1 {is_whole}, label %{whole}, label %{part}")
        self.begin(whole)
        with self.under(ALL, is_skipped=False):
            write()
        self.end(f"br label %{after}")
        self.begin(part)
        with self.under(mask, is_rare=True):
            write()
        self.begin(after)

    def among(self, flag: str) -> str:
        """The present lanes in which a flag holds. In the others it may be poison."""
        return flag if self.mask == ALL else self.select(self.mask, flag, "zeroinitializer", "i1")

    def bits(self, mask: str) -> str:
        return self.let(f"bitcast {self.type('i1')} {mask} to i{self.lanes}")

    def has_any(self, mask: str) -> str:
        return self.let(f"icmp ne i{self.lanes} {self.bits(mask)}, 0")

    def put(self, value: str, pointer: str, kind: str = "double") -> None:
        """Store the present lanes."""
        if self.mask != ALL:
            old = self.load(pointer, kind)
            if not pointer.startswith(("%local", '%"local')):
                old = self.fenced(old)
            value = self.select(self.mask, value, old, kind)
        self.store(value, pointer, kind)

    def local(self, kind: str) -> str:
        name = self.fresh("%local")
        self.entry.append(f"{name} = alloca {self.type(kind)}")
        return name

    def offset(self, pointer: str, index: str | int, kind: str = "cell") -> str:
        return super().offset(pointer, index, self.cell_type if kind == "cell" else kind)

    @property
    def cell_type(self) -> str:
        return f"<{self.lanes} x double>"

    def apart(self, vector: str, kind: str = "double") -> list[str]:
        whole = f"{self.type(kind)} {vector}"
        return [self.let(f"extractelement {whole}, i64 {lane}") for lane in range(self.lanes)]

    def joined(self, values: list[str]) -> str:
        vector = "poison"
        for lane, value in enumerate(values):
            vector = self.let(f"insertelement {self.type()} {vector}, double {value}, i64 {lane}")
        return vector

    def gather(self, places: list[str]) -> str:
        return self.joined([self.let(f"load double, ptr {place}") for place in places])

    def scatter(self, vector: str, places: list[str]) -> None:
        for value, place in zip(self.apart(vector), places, strict=True):
            self.lines.append(f"store double {value}, ptr {place}")

    def libm(self, name: str, *operands: str) -> str:
        """Each lane calls the very function that its stream would call alone."""
        if name in INSTRUCTIONS or self.width == 1:
            return super().libm(name, *operands)
        columns = [self.apart(self.let(f"freeze {self.type()} {each}")) for each in operands]
        with self.in_width(False):
            results = [self.libm(name, *row) for row in zip(*columns, strict=True)]
        return self.joined(results)
