"""What the functions of one C file share: their names, constants, tables and small helpers."""

from collections.abc import Iterable, Sequence

from faultgraph.engine.export.spelling import TAKEN_IN_FILE, Identifiers, Precision, comment

_HELPERS = {
    "least": "{real} NAME({real} a, {real} b) {{ return b < a ? b : a; }}",
    "most": "{real} NAME({real} a, {real} b) {{ return b > a ? b : a; }}",
    "least_whole": "int64_t NAME(int64_t a, int64_t b) {{ return b < a ? b : a; }}",
    "most_whole": "int64_t NAME(int64_t a, int64_t b) {{ return b > a ? b : a; }}",
    "holds": "bool NAME({real} condition) {{ return condition > 0 || condition < 0; }}",
    "reading": "{real} NAME({real} value) {{ return isfinite(value) ? value : NAN; }}",
    "fill": "void NAME({real} *target, int32_t size, {real} value)\n"
    "{{\n    for (int32_t i = 0; i < size; i++) target[i] = value;\n}}",
    "copy": "void NAME({real} *target, int32_t size, const {real} *source)\n"
    "{{\n    for (int32_t i = 0; i < size; i++) target[i] = source[i];\n}}",
}
LOCAL_WORDS = ("self", "in", "state", "inputs", "outputs", "input", "fault", "i", "bytes", "branch")
"""The variables of the functions that are not translated."""


class SharedC:
    def __init__(self, precision: Precision, taken: Iterable[str]) -> None:
        self.precision = precision
        self.real = precision.real
        self.names = Identifiers([*TAKEN_IN_FILE, *LOCAL_WORDS, *_HELPERS, *taken])
        self.constants: list[str] = []
        self.helpers: dict[str, str] = {}
        self.functions: list[str] = []
        self._defined: dict[object, str] = {}

    def helper(self, name: str) -> str:
        text = _HELPERS[name].format(real=self.real).replace("NAME", name)
        self.helpers[name] = f"static {text}"
        return name

    def constant(self, wish: str, value: float) -> str:
        key = wish, value
        if key not in self._defined:
            self._defined[key] = name = self.names.of(key, wish)
            self.constants.append(
                f"static const {self.real} {name} = {self.precision.number(value)};"
            )
        return self._defined[key]

    def table(self, wish: str, values: Sequence[float]) -> str:
        items = ", ".join(map(self.precision.number, values))
        if items not in self._defined:
            self._defined[items] = name = self.names.of(items, wish.upper())
            self.constants.append(f"static const {self.real} {name}[{len(values)}] = {{{items}}};")
        return self._defined[items]

    def function(self, wish: str, doc: str, result: str, lines: Sequence[str]) -> str:
        """Its name. `lines` begin after the name. A function that is there already is not added."""
        key = result, *lines
        if key not in self._defined:
            self._defined[key] = name = self.names.of(key, wish)
            head = comment(doc) if doc else []
            self.functions += [*head, f"static {result} {name}{lines[0]}", *lines[1:], ""]
        return self._defined[key]
