"""Whether a table holds tags, and how: long, one tag a message, or a time column for each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, tee

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data import quality
from faultgraph.data.columns import as_tuple, fold, listed, names_a_time, without_unit
from faultgraph.data.reader import LINE, Reader, Types
from faultgraph.data.rows import RowTable
from faultgraph.data.time.seconds import seconds

_TAG = re.compile(
    r"(\w+ )?(tag|variable|var|signal|sensor|channel|metric|(data ?)?point|param(eter)?|field|topic"
    r"|item|entity|series|measure(ment)?|node|quantity|messstelle|kanal) ?(name|id|path|index)?"
)
_ASSET = re.compile(
    r"(name|id|key|label|asset|site|plant|device|host|machine|equipment|station|location|line|area"
    r"|source|turbine|pump|well) ?(name|id|no)?|\w+ id"
)
_VALUE = re.compile(r"(\w+ ?)?(value|val|reading|wert|valeur|valor)|v|state|result|data|payload")
_UNIT = re.compile(r"(eng\w* ?)?units?( of \w+)?|uom|eu|einheit")
FEW_ROWS = 12
"""What a live source must have sent, for a column of words to show whether it holds tags."""


@dataclass
class Long:
    """The columns of a long table."""

    keys: list[str]
    """Those that name a tag together."""
    value: str
    quality: str | None
    unit: str | None


def long_shape(table: RowTable, by: Sequence[str]) -> Long | None:
    options, free = table.options, [n for n in table.kinds if n not in table.time_columns]
    given = options.tags or table.reader.tag_columns or table.guesses.get("tag columns")
    if given and not options.tags and not set(given) <= set(free):
        given = None
    stated = list(as_tuple(table.columns.select(given))) if given else []
    marks = [n for n in free if quality.NAME.fullmatch(n) and n not in (*stated, *by)]
    is_unjudged = fold(options.quality or "") == "none"
    if options.quality and not is_unjudged:
        marks = [table.columns.one(options.quality)]
    units = [name for name in free if _UNIT.fullmatch(_words(name)) and name not in by]
    others = [name for name in free if name not in (*marks, *units, *stated)]
    named = [n for n in others if _TAG.fullmatch(_words(n)) and _could_name(table, n)]
    if set(by) & {*stated[-1:], *([] if stated else named[-1:])}:
        return None
    names = [name for name in others if name not in by and _could_name(table, name)]
    value = _value_column(table, [n for n in others if n not in by], names, bool(stated or named))
    if value is None and (options.tags or options.values):
        raise DataError(
            f"{table.findings.source}: name the column of values with {keyword('values')}. "
            f"It has {listed(free)}."
        )
    names = [name for name in names if name != value]
    if value is None or not (stated or names):
        if options.values:
            raise DataError(
                f"{table.findings.source}: name the tags' column with {keyword('tags')}."
            )
        return None
    keys = [key for key in stated if key not in by] or _keys(table, names, named, by)
    if not keys:
        return None
    table.guesses["tag columns"] = keys
    marks.sort(key=lambda name: (table.kinds[name] == "number", "qual" not in fold(name)))
    marks = [] if is_unjudged else marks
    return Long(keys, value, next(iter(marks), None), next(iter(units), None))


def _words(name: str) -> str:
    return " ".join(without_unit(re.sub(r"[_.-]|(?<=[a-z])(?=[A-Z])", " ", name)).split())


def _could_name(table: RowTable, name: str) -> bool:
    """Words can name tags, and so can whole numbers under a name such as `sensor_id`."""
    if table.kinds[name] != "number":
        is_plain = table.sample[name].dtype == pl.String
        return table.kinds[name] == "text" and is_plain and name not in table.margin
    words = _words(name)
    is_named = _TAG.fullmatch(words) or _ASSET.fullmatch(words)
    is_number = re.search(r"(id|index|no|tag|channel|sensor)$", words)
    return bool(is_named and is_number and np.all(table.first_numbers(name) % 1 == 0))


def _value_column(
    table: RowTable, others: list[str], names: list[str], has_tags: bool
) -> str | None:
    if table.options.values:
        return table.columns.one(table.options.values)
    numeric = [name for name in others if name in table.columns.values and name not in names]
    titled = [name for name in others if _VALUE.fullmatch(_words(name))]
    titled = [n for n in titled if n in numeric] or (titled if has_tags and not numeric else [])
    titled = [name for name in titled if _words(name) == "value"] or titled
    others_vary = (np.unique(table.first_numbers(n)).size > 1 for n in numeric if n not in titled)
    is_plain = "name" in map(_words, names) and not any(others_vary)
    if len(titled) == 1 and (has_tags or is_plain or len(numeric) == 1):
        return titled[0]
    return numeric[0] if len(numeric) == 1 else None


def _keys(table: RowTable, names: list[str], named: list[str], by: Sequence[str]) -> list[str]:
    """The columns that tell series apart: by their names, or by how their rows share the time."""
    table.look_at(0 if any(table.kinds[name] == "text" for name in named) else FEW_ROWS)
    cells = pl.DataFrame({name: table.sample[name].cast(pl.String) for name in (*names, *by)})
    stamps = table.first_stamps()
    times = None if stamps is None else seconds(stamps, table.time_name)
    at = np.arange(len(cells)) if times is None else times.sum(axis=1)
    if by and len(cells):
        mine = cells.select(pl.all_horizontal(pl.col(by).eq_missing(pl.col(by).first())))[:, 0]
        cells, at = cells.filter(mine), at[mine.to_numpy()]
    keys = [name for name in names if name in named and _recurs(cells[name])]
    keys = [name for name in keys if table.kinds[name] == "text" or _in_turn(cells, [name], at)]
    # Twice, since a column may show its part only beside one that comes after it.
    for name in 2 * sorted(names, key=lambda name: not _ASSET.fullmatch(_words(name))):
        if name in keys or not _recurs(cells[name]):
            continue
        is_asset = bool(_ASSET.fullmatch(_words(name)))
        if keys:
            adds = cells.select(*keys, name).n_unique() > cells.select(keys).n_unique()
            stamped = cells.with_columns(pl.Series("\0", at))
            repeats = (
                stamped.select("\0", *keys, name).n_unique()
                > 1.2 * stamped.select("\0", *keys).n_unique()
            )
            is_key = (is_asset and (adds or cells[name].n_unique() == 1)) or repeats
        else:
            is_key = _in_turn(cells, [name], at) and (times is not None or is_asset)
            is_key = is_key or _is_sorted_by(table, name)
        keys += [name] * is_key
    # One sensor's own table is not long, if it has more to tell than one value.
    is_lone = cells.select(keys).n_unique() == 1 if keys else False
    if is_lone and len(table.columns.values) > 1 and not any(_is_sorted_by(table, k) for k in keys):
        return []
    return sorted(keys, key=lambda name: (name in named, names.index(name)))


def _recurs(cells: pl.Series) -> bool:
    """Tags come again and again, unlike the remarks or the numbers of single rows."""
    is_filled = cells.null_count() <= 0.1 * len(cells)
    return is_filled and (
        cells.n_unique() < len(cells) or _TAG.fullmatch(_words(cells.name)) is not None
    )


def _in_turn(cells: pl.DataFrame, keys: list[str], at: np.ndarray) -> bool:
    """Whether the series run side by side in time, unlike modes, which follow one another."""
    codes = cells.select(pl.struct(keys).rank("dense"))[:, 0].to_numpy()
    count, changes = len(np.unique(codes)), np.diff(codes) != 0
    if count < 2 or len(codes) < 2 * count:
        return False
    if len(codes) >= 3 * count and np.mean(codes[count:] == codes[:-count]) > 0.95:
        return bool(np.mean(changes) > 0.95)
    order = np.lexsort((at, codes))
    own = np.diff(at[order])[np.diff(codes[order]) == 0]
    usual = np.nanmedian(own) if np.isfinite(own).any() else 0
    is_near = np.diff(at)[changes] <= 0.1 * usual
    return bool(np.mean(own == 0) < 0.1 and np.mean(is_near) >= 0.3)


def _is_sorted_by(table: RowTable, name: str) -> bool:
    """Whether, further down a large file, the column has other words and time starts again."""
    if table.reader.complete or len(set(table.further(name))) < 2:
        return False
    stamps = table.further_stamps()
    times = None if stamps is None else seconds(stamps.drop_nulls())
    return times is not None and bool(np.any(np.diff(times[:, 0]) < 0))


def has_one_tag_a_message(table: RowTable, by: Sequence[str]) -> bool:
    """Whether the columns fall into sets that are filled in turn, and never in the same row."""
    if table.guesses.get("messages") and table.clock:
        return True
    names = [name for name in table.columns.values if name not in by]
    if len(names) < 2 or not table.clock:
        return False
    cells = [table.sample[name] for name in names]
    cells = [part.fill_nan(None) if part.dtype.is_float() else part for part in cells]
    if not all(part.null_count() for part in cells):
        return False
    filled = np.column_stack([part.is_not_null().to_numpy() for part in cells])
    filled = filled[filled.any(axis=1)]
    together = filled.T.astype(np.float32) @ filled.astype(np.float32)
    counts = together.diagonal()
    apart = together <= 0.05 * np.minimum.outer(counts, counts)
    leads = filled[:, counts.argmax()]
    # Columns that follow one another, such as an old sensor and a new one, turn only once.
    turns = np.count_nonzero(np.diff(leads))
    times = seconds(table.first_stamps(), table.time_name)
    if times is None:
        return False
    is_sorted = turns and np.any(np.diff(times[:, 0]) < 0)
    if apart[counts.argmax()][counts > 0].any() and (turns > 3 or is_sorted):
        table.guesses["messages"] = True
    return "messages" in table.guesses


def has_several_clocks(table: RowTable) -> bool:
    return not table.options.time and table.reader.time is None and _groups(table) is not None


def split_by_clock(table: RowTable) -> list[Reader] | None:
    """If groups of columns each have their own time, a reader for each group."""
    groups = _groups(table) if has_several_clocks(table) else None
    if groups is None:
        return None
    reader, names = table.reader, list(table.kinds)
    table.findings.ignore("a row has too few cells")

    def of_group(group: list[str], batches: Iterator[pl.DataFrame]) -> Reader:
        places = [names.index(name) for name in group]

        def own(batch: pl.DataFrame) -> pl.DataFrame:
            if batch.is_empty():
                return batch
            cells = [pl.col(str(place)).alias(str(at)) for at, place in enumerate(places)]
            stamp = pl.col("0").cast(pl.String).str.strip_chars(' \t"')
            return batch.select(*cells, LINE).filter(stamp != "")

        def own_batches(types: Types) -> Iterator[pl.DataFrame]:
            return map(own, batches)

        rows = [*reader.aliases, [_tag_in(name, group[0]) for name in names]]
        return replace(
            reader,
            names=group,
            sample=own(reader.sample),
            batches=own_batches,
            aliases=[[row[at] if at < len(row) else "" for at in places] for row in rows],
            further=lambda column: reader.further(places[column]),
            margin=frozenset(),
            time=0,
        )

    batches = (
        batch.with_columns(pl.Series(LINE, np.asarray(lines))) if len(batch) else batch
        for batch, lines in reader.placed({})
    )
    return list(map(of_group, groups, tee(batches, len(groups))))


def _parts(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", _words(name))


def _tag_in(name: str, clock: str) -> str:
    """`valve` for the columns `valve ValueY` and `valve Time`."""
    return " ".join(word for word in name.split() if word in clock.split())


def _groups(table: RowTable) -> list[list[str]] | None:
    """Each time column with its columns of values, if there are several that differ."""
    names = [name for name, kind in table.kinds.items() if name not in table.margin]
    times = [name for name in names if table.kinds[name] == "time" or _counts_time(table, name)]
    # A time of day that stands beside a date is part of that clock.
    beside = [b for a, b in pairwise(names) if table.is_date_and_time(a, b)]
    clocks = [name for name in times if name not in beside]
    values = [name for name in names if name not in times and table.kinds[name] != "empty"]
    if len(clocks) < 2 or len({table.kinds[name] for name in clocks}) > 1:
        return None
    if all(table.sample[name].equals(table.sample[clocks[0]]) for name in clocks):
        return None
    owners = _by_name(clocks, values) or _by_place(names, clocks, values)
    groups = {clock: [name for name in values if owners.get(name) == clock] for clock in clocks}
    if not all(any(table.kinds[name] == "number" for name in own) for own in groups.values()):
        return None
    # The names must be of one pattern, unlike `time` and `last serviced`.
    patterns = {
        frozenset(w for w in _parts(clock) if not w.isdigit() and len(w) > 1)
        - {word for name in own for word in _parts(name)}
        for clock, own in groups.items()
    }
    if len(patterns) > 1 and not _differ_in_rate(table, clocks):
        return None
    return [
        [clock, *(b for b in beside if names.index(b) == names.index(clock) + 1), *own]
        for clock, own in groups.items()
    ]


def _counts_time(table: RowTable, name: str) -> bool:
    stem = re.sub(r"_\d+$", "", name)
    is_named = names_a_time(stem) or {"time", "timestamp", "zeit"} & set(_parts(stem))
    if table.kinds[name] != "number" or not (is_named or re.fullmatch(r"t(_\w+|\d+)|\w+_t", stem)):
        return False
    steps = np.diff(table.first_numbers(name))
    return bool(len(steps) and np.mean(steps > 0) > 0.95)


def _by_name(clocks: list[str], values: list[str]) -> dict[str, str]:
    """For each value, the one time column that shares most words with it, if all have one."""
    owners = {}
    for name in values:
        shared = [len(set(_parts(name)) & set(_parts(clock))) for clock in clocks]
        if shared.count(max(shared)) > 1:
            return {}
        owners[name] = clocks[shared.index(max(shared))]
    return owners


def _by_place(names: list[str], clocks: list[str], values: list[str]) -> dict[str, str]:
    """Time leads its group, unless the table starts with a value and ends with a time."""
    order = [name for name in names if name in clocks or name in values]
    owners, clock = {}, clocks[0]
    for name in order[::-1] if order[-1] in clocks else order:
        clock = name if name in clocks else clock
        owners[name] = clock
    return owners


def _differ_in_rate(table: RowTable, clocks: list[str]) -> bool:
    """Whether all the columns rise throughout, and some run out before others."""
    cells = [table.sample[name] for name in clocks]
    is_distinct = all(part.drop_nulls().n_unique() > 0.95 * part.count() for part in cells)
    has_no_holes = all(not part.head(part.count()).null_count() for part in cells)
    return is_distinct and has_no_holes and len({part.count() for part in cells}) > 1
