"""Names, numbers, comments and strings as C spells them. No text of a user's gets in otherwise."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from faultgraph.engine.translate.functions import OF_ONE, OF_TWO

WIDTH = 100

_KEYWORDS = """auto break case char const continue default do double else enum extern float for goto
if inline int long register restrict return short signed sizeof static struct switch typedef union
unsigned void volatile while asm typeof alignas alignof and bitand bitor catch class compl concept
constexpr decltype delete explicit export friend mutable namespace new noexcept not nullptr operator
or private protected public requires template this throw try typeid typename using virtual xor"""
_MACROS = """bool true false errno stdin stdout stderr linux unix i386 complex I NAN INFINITY NULL
EOF BUFSIZ DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS MAXFLOAT TRUE FALSE math_errhandling"""
_MACRO_FAMILIES = re.compile(
    r"(M|FP|MATH|SEEK|EXIT|RAND|SIZE|SIG|PTRDIFF|WCHAR|WINT|FLT|DBL|MB|TMP|L|FOPEN|FILENAME)_\w+"
    r"|U?INT\w*_(MIN|MAX|C|WIDTH)|HUGE\w*|\w+_t"
)
_MATHS = """tgamma gamma fmin fmax fdim fma round lround llround lrint llrint nearbyint remainder
remquo frexp ldexp modf logb ilogb scalb scalbn scalbln nan nextafter nexttoward j0 j1 jn y0 y1 yn
drem finite significand exp10 sincos isnan isinf isfinite isnormal signbit fpclassify signgam"""
_LIBRARY = """abs labs llabs div ldiv exit abort free malloc calloc realloc rand srand random qsort
bsearch system getenv atoi atof atol strtod remove rename rewind printf fprintf puts fputs gets getc
getchar putc putchar scanf fflush select index rindex memcpy memmove memset strcmp strlen
main FILE"""
TAKEN_IN_FILE = frozenset(
    [name + end for name in (*OF_ONE, *OF_TWO, *_MATHS.split()) for end in ("", "f", "l")]
    + _LIBRARY.split()
)
"""What the standard headers declare. A member of a struct may be called so, but nothing else."""
_NEVER = frozenset([*_KEYWORDS.split(), *_MACROS.split()])


class Identifiers:
    """One namespace of C, in which each key gets a name of its own."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)
        self._given: dict[Hashable, str] = {}

    def of(self, key: Hashable, wish: str) -> str:
        if key not in self._given:
            plain = unicodedata.normalize("NFKD", wish).encode("ascii", "ignore").decode()
            stem = re.sub(r"[\W_]+", "_", plain).strip("_")[:56] or "x"
            stem = f"x{stem}" if stem[0].isdigit() else stem
            stem += "_" * (stem in _NEVER or bool(_MACRO_FAMILIES.fullmatch(stem)))
            name, number = stem, 1
            while name in self.taken:
                number += 1
                name = f"{stem.rstrip('_')}_{number}"
            self.taken.add(name)
            self._given[key] = name
        return self._given[key]


@dataclass(frozen=True)
class Precision:
    real: str
    suffix: str
    """Of its literals, and of libm's functions for it."""
    size: int

    def number(self, value: float) -> str:
        if self.suffix and math.isfinite(value):
            with np.errstate(over="ignore"):
                rounded = np.float32(value)
            return f"{rounded!s}f" if np.isfinite(rounded) else self.number(float(rounded))
        if math.isfinite(value):
            return repr(float(value))
        return "NAN" if math.isnan(value) else "INFINITY" if value > 0 else "-INFINITY"

    def guard(self, value: float) -> float:
        """A constant of a step. One that floats cannot hold, such as 1e-200, keeps its role.

        Its exponent shrinks as their range does, so its square is finite if it was before.
        """
        if not self.suffix or not math.isfinite(value) or not value or 1e-37 <= abs(value) <= 1e37:
            return value
        exponent = math.log10(abs(value))
        return math.copysign(
            10.0 ** round(math.copysign(max(abs(exponent) * 37 / 308, 12), exponent)), value
        )


PRECISIONS = {"double": Precision("double", "", 8), "single": Precision("float", "f", 4)}


def comment(text: str, indent: int = 0) -> list[str]:
    """Printable ASCII that cannot end the comment or continue its line, with room to indent."""
    plain = re.sub(r"[^ -~]|\\", " ", unicodedata.normalize("NFKD", text[:2000]))
    plain = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", " ".join(plain.split()))
    lines = textwrap.wrap(plain, WIDTH - 4 * indent - 6) or [""]
    lines = [("/* " if not number else "   ") + line for number, line in enumerate(lines)]
    return [*lines[:-1], f"{lines[-1]} */"]


def string(text: str) -> str:
    def spelt(byte: int) -> str:
        return chr(byte) if re.fullmatch(r"[A-Za-z0-9_.\[\]-]", chr(byte)) else f"\\{byte:03o}"

    return f'"{"".join(map(spelt, text.encode(errors="replace")[:1000]))}"'


def indented(lines: Iterable[str], levels: int = 1) -> list[str]:
    return ["    " * levels + line if line else line for line in lines]


def folded(lines: Iterable[str]) -> str:
    """The text of a file, with its long lines broken at blanks. No string holds one."""
    parts = []
    for line in lines:
        if len(line) <= WIDTH or line.startswith("#"):
            parts.append(line)
            continue
        deeper = " " * (len(line) - len(line.lstrip()) + 8)
        parts += textwrap.wrap(
            line, WIDTH, subsequent_indent=deeper, break_long_words=False, break_on_hyphens=False
        )
    return "\n".join(parts) + "\n"
