"""Units that stand in cells or names, and those that differ only by a prefix."""

import re

import polars as pl

from faultgraph.data.sniff.cells import UNIT, is_unit

PREFIXES = {"G": 9, "M": 6, "k": 3, "h": 2, "": 0, "d": -1, "c": -2, "m": -3, "n": -9}
PREFIXES |= dict.fromkeys("µμu", -6)
_PREFIXED = re.compile(
    rf"([{''.join(PREFIXES)}]?)(m|g|s|A|V|W|Wh|J|N|Nm|Pa|Hz|[lL]|bar|Ω|[oO]hms?|VA|var|S)"
    r"(\^?[23²³])?([/·*].+)?"
)


def split_units(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Cells such as `21.5 °C` without their units, and those units, with null for none."""
    parts = cells.str.extract_groups(rf"^(.*[0-9])\s?({UNIT})$").struct.unnest()
    return parts[:, 0].fill_null(cells), parts[:, 1]


def without_prefix(unit: str | None) -> tuple[str | None, int]:
    """`W` and 3 for `kW`."""
    match = _PREFIXED.fullmatch(unit or "")
    if match is None:
        return unit, 0
    prefix, base, power, rest = match.groups("")
    exponent = {"²": 2, "³": 3}.get(power[-1:]) or int(power[-1:] or 1)
    return f"{base.replace('L', 'l')}{exponent}{rest}", PREFIXES[prefix] * exponent


def factor_between(unit: str | None, target: str | None) -> float | None:
    """What brings a number from one unit to the other, if they differ by a prefix alone."""
    (base, power), (other, other_power) = without_prefix(unit), without_prefix(target)
    return 10.0 ** (power - other_power) if base == other else None


def unit_in_name(name: str) -> str | None:
    """`l/s` for `Flow (l/s)` and `Flow [l/s]`."""
    match = re.search(
        r"\[([^\[\]]*[^\d\[\]][^\[\]]*)\]$|\((" + UNIT + r")\)$", re.sub(r"_\d+$", "", name)
    )
    return match and (match[1] or match[2])


def units_of(names: list[str], stated: list[str], other_rows: list[list[str]]) -> dict[str, str]:
    """The unit of each column that has one: as its format, its name or a row of units says."""
    rows = [row for row in other_rows if 2 * sum(map(is_unit, row)) >= sum(map(bool, row)) > 0]
    found = stated or [
        cell.strip("[]() -")
        for cell in max(rows, key=lambda row: sum(map(is_unit, row)), default=[])
    ]
    units = {name: unit for name, unit in zip(names, found, strict=False) if unit}
    return {name: unit for name in names if (unit := unit_in_name(name))} | units
