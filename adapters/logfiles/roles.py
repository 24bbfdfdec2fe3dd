"""What the columns beside the time are: values, tags, qualities, units or something to leave out."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from twin.errors import InputError

from ..measures import is_unit
from .cells import BLANK, MAX_WORDS, OTHER_WORD, Column
from .headings import column_named, words_of
from .limits import SHORTEN
from .log import Findings, Floats, Indices, listed, quoted
from .options import LogOptions
from .quality import DOUBTS, has_opc_codes, is_quality
from .table import Table


@dataclass(frozen=True)
class Roles:
    """Columns by their position. A table with tags is long, and one without is wide."""

    values: list[int]
    tags: list[int]
    quality: dict[int, list[int]]
    """For each column of values, the columns that must all call a reading good."""
    units: dict[int, int]
    """The column of units for each column of values that has one."""


def assign_roles(
    table: Table, positions: list[int], rows: Indices, seconds: Floats, options: LogOptions, findings: Findings
) -> Roles:
    """Gives roles to these columns, judged by the rows that have a time."""
    columns = {at: table.columns[at] for at in positions}

    def named(names: tuple[str, ...], key: str) -> list[int]:
        found = [column_named(name, table.headings, key) for name in names if name != "none"]
        if any(at not in table.columns for at in found):
            raise InputError(f"`{key}` names the column of times. Choose another, or set `time_column`.")
        return [at for at in found if at in columns]

    has_value_column = any(column.heading.suggests("value") for column in columns.values())
    seems_long = has_value_column and any(
        each.as_text or each.heading.short.lower() == "value" for each in columns.values()
    )
    told_values = named(options.value_column or (), "value_column")
    if options.quality_column is not None:
        qualities = named((options.quality_column,), "quality_column")
    else:
        qualities = [at for at, each in columns.items() if is_quality(each, is_long=seems_long)]
        qualities = [at for at in qualities if at not in told_values and not columns[at].heading.suggests("value")]
        if not any(each.has_numbers() for at, each in columns.items() if at not in qualities):
            qualities = [at for at in qualities if not columns[at].has_numbers()]
    rest = [at for at in columns if at not in qualities]
    numeric = [at for at in rest if not np.isnan(columns[at].values[rows]).all()]
    counters = [at for at in numeric if _counts_rows(table, at, rows)] if len(numeric) > 1 else []
    values = told_values or [at for at in numeric if at not in counters]
    texts = [at for at in rest if at not in numeric and columns[at].filled[rows].any()]
    unit_columns = [at for at in texts if columns[at].heading.suggests("unit") and _holds_units(columns[at])]
    if options.tag_column is not None:
        tags = named(options.tag_column, "tag_column")
    else:
        tags = _find_tags({at: columns[at] for at in texts if at not in unit_columns}, table, values, rows, seconds)
    for at in tags:
        if (columns[at].codes == OTHER_WORD).any():
            name = quoted(columns[at].heading.name)
            raise InputError(f"{name} names more than the limit of {MAX_WORDS:,} series. {SHORTEN}")
    if tags and not told_values:
        values = [at for at in values if columns[at].heading.suggests("value")] or values
    quality = _match_qualities(table, values, qualities)
    units = {at - 1: at for at in unit_columns if at - 1 in values}
    if len(unit_columns) == 1 and (has_value_column or len(values) == 1):
        units = dict.fromkeys(values, unit_columns[0])
    used = {*values, *tags, *chain(*quality.values()), *units.values()}
    left_out = [at for at in columns if at not in used]
    for reason, group in (
        ("they are only the logger's bookkeeping", [at for at in left_out if at in counters]),
        ("they hold no numbers", [at for at in left_out if at not in numeric]),
        ("they are not the `value_column`", [at for at in left_out if at in numeric and at not in counters]),
    ):
        headings = [columns[at].heading for at in group if columns[at].heading.given or columns[at].filled.any()]
        if headings:
            findings.note(f"Columns left out because {reason}: {listed([each.name for each in headings], 20)}.")
    return Roles(values, tags, quality, units)


def group_numbers(columns: list[Column], rows: Indices) -> Indices:
    """For each row, a number that is the same wherever these columns have the same words."""
    groups = np.zeros(len(rows), np.intp)
    for column in columns:
        groups = groups * len(column.words) + column.codes[rows]
        if len(columns) > 1:
            groups = np.unique(groups, return_inverse=True)[1]
    return groups


def _holds_units(column: Column) -> bool:
    """`Unit` can also name a part of the plant, but then it has several names and none is a unit of measure."""
    words = [column.words[code] for code in np.unique(column.codes) if code > OTHER_WORD]
    return len(words) == 1 or all(map(is_unit, words)) or any(len(word) > 1 and is_unit(word) for word in words)


def _counts_rows(table: Table, position: int, rows: Indices) -> bool:
    heading = table.headings[position]
    numbers = table.columns[position].values[rows]
    steps = np.abs(np.diff(numbers))
    if heading.suggests("bookkeeping"):
        return True
    if heading.suggests("counter"):
        if (np.diff(np.sort(numbers)) == 1).all():  # a ring buffer begins anywhere
            return True
        return bool(not len(steps) or (steps == 1).mean() > 0.8 or (heading.name == "table" and (steps <= 1).all()))
    return position == 0 and not heading.unit and len(steps) > 1 and bool((steps == 1).all())


def _find_tags(texts: dict[int, Column], table: Table, values: list[int], rows: Indices, seconds: Floats) -> list[int]:
    """The columns that tell series apart: by name or place, by taking turns, or as times repeat without them."""
    if not values:
        return []
    one_value = any(table.headings[at].suggests("value") for at in values)
    one_value = one_value or (len(values) == 1 and not table.layout.header)
    full = [at for at, column in texts.items() if (column.codes[rows] != BLANK).mean() > 0.9]
    by_name = sorted((at for at in full if texts[at].as_text), key=lambda at: texts[at].heading.name != "_field")
    tags = by_name[:1] or [at for at in full if one_value and at < values[0]][:1]
    # In InfluxDB's exports, every column of text is a part of a series' key.
    all_are_keys = any(column.heading.name in ("_field", "_measurement") for column in texts.values())

    def count(positions: list[int]) -> int:
        return len(np.unique(group_numbers([texts[at] for at in positions], rows)))

    def repeats(positions: list[int]) -> int:
        groups = group_numbers([texts[at] for at in positions], rows)
        order = np.lexsort((seconds, groups))
        return int(((np.diff(groups[order]) == 0) & (np.diff(seconds[order]) == 0)).sum())

    for at in texts:
        if at in tags or not (all_are_keys or at in full) or (texts[at].codes == OTHER_WORD).any():
            continue
        if not count(tags) < count([*tags, at]) <= max(2, len(rows) / (1 if all_are_keys else 2)):
            continue
        if (
            all_are_keys
            or at in by_name
            or (not tags and at < values[-1] and _takes_turns(texts[at], rows))
            or ((before := repeats(tags)) > len(rows) / 4 and repeats([*tags, at]) < before / 10)
        ):
            tags.append(at)
    return tags if one_value or count(tags) > 1 else []


def _takes_turns(column: Column, rows: Indices) -> bool:
    """Sensors that are polled come round in order. A state or a wind's direction does not, though weekdays do."""
    codes = column.codes[rows]
    size = len(np.unique(codes))
    is_week = any(word.lower() in ("mon", "monday") for word in column.words)
    comes_round = len(codes) >= 3 * size and (codes[size:] == codes[:-size]).mean() > 0.8
    return bool(comes_round and (np.diff(codes) != 0).mean() > 0.8) and not is_week


def _match_qualities(table: Table, values: list[int], qualities: list[int]) -> dict[int, list[int]]:
    """A quality belongs to the value whose name it bears. Else a single one is the row's, and several look left."""
    matched: dict[int, int] = {}
    general = []
    names = {at: words_of(table.headings[at].short) for at in values}
    doubts = [at for at in qualities if words_of(table.headings[at].short) in DOUBTS]
    for at in qualities:
        name = words_of(table.headings[at].short)
        if at in doubts:
            continue
        if owners := [value for value in values if f" {names[value]} " in f" {name} "]:
            matched[max(owners, key=lambda value: len(names[value]))] = at
        else:
            general.append(at)
    each_follows_a_value = len(general) > 1 and all(at - 1 in values for at in general)
    filled = [at for at in general if table.columns[at].filled.any()]
    if each_follows_a_value:
        matched = {at - 1: at for at in filled} | matched
    elif filled:
        best = max(filled, key=lambda at: (has_opc_codes(table.columns[at]), table.headings[at].suggests("quality")))
        matched = dict.fromkeys(values, best) | matched
    return {at: [matched[at], *doubts] if at in matched else doubts for at in values}
