"""What the columns beside the time are: values, tags, qualities, units or something to leave out."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from twin.errors import InputError
from twin.parsing.measures import is_unit

from .cells import BLANK, MAX_WORDS, OTHER_WORD, Column
from .devices import numbered_devices, repeated_times, separates
from .headings import column_named, is_sure_unit, words_of
from .limits import SHORTEN
from .log import Findings, Floats, Indices, listed, quoted
from .options import LogOptions
from .quality import DOUBTS, has_opc_codes, has_verdicts, is_quality, owners_of, speaks_of_readings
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
    unheeded: list[int] = []
    if options.quality_column is not None:
        qualities = named((options.quality_column,), "quality_column")
    else:
        qualities = [at for at, each in columns.items() if is_quality(each, is_long=seems_long)]
        qualities = [at for at in qualities if at not in told_values and not columns[at].heading.suggests("value")]
        if not any(each.has_numbers() for at, each in columns.items() if at not in qualities):
            qualities = [at for at in qualities if not columns[at].has_numbers()]
        others = {at: each for at, each in columns.items() if at not in qualities or not _is_status(each)}
        for at in qualities:
            beside = {other: each for other, each in others.items() if other != at}
            if not speaks_of_readings(columns[at], beside, is_long=seems_long):
                unheeded.append(at)
        qualities = [at for at in qualities if at not in unheeded]
    rest = [at for at in columns if at not in qualities]
    numeric = [at for at in rest if not np.isnan(columns[at].values[rows]).all()]
    counters = [at for at in numeric if _counts_rows(table, at, rows)] if len(numeric) > 1 else []
    values = told_values or [at for at in numeric if at not in counters]
    texts = [at for at in rest if at not in numeric and columns[at].filled[rows].any()]
    unit_columns = [at for at in texts if _holds_units(columns[at], follows_a_value=at - 1 in values)]
    if options.tag_column is not None:
        tags = named(options.tag_column, "tag_column")
    else:
        naming = {at: columns[at] for at in texts if at not in unit_columns and at not in unheeded}
        tags = _find_tags(naming, table, values, rows, seconds)
        numbers = {at: columns[at] for at in numeric if at in values or (told_values and at not in counters)}
        groups = group_numbers([columns[at] for at in tags], rows)
        if (devices := numbered_devices(numbers, groups, rows, seconds)) and not set(devices) & set(told_values):
            names = listed([columns[at].heading.name for at in devices])
            findings.note(f"The numbers in {names} are taken to name series. If they are readings, set `tag_column`.")
            for at in devices:
                columns[at].turn_into_names()
            tags, values = sorted([*tags, *devices]), [at for at in values if at not in devices]
    for at in tags:
        if (columns[at].codes == OTHER_WORD).any():
            name = quoted(columns[at].heading.name)
            raise InputError(f"{name} names more than the limit of {MAX_WORDS:,} series. {SHORTEN}")
    if tags and not told_values:
        values = [at for at in values if columns[at].heading.suggests("value")] or values
    if tags and len(values) == 1:  # a long table after all
        late = [at for at in unheeded if not columns[at].heading.given and at not in numeric]
        qualities, unheeded = [*qualities, *late], [at for at in unheeded if at not in late]
    quality = _match_qualities(columns, values, qualities)
    if wordy := [columns[at].heading.name for at in unheeded if at not in numeric and has_verdicts(columns[at])]:
        findings.note(f"Not taken as the quality of other columns: {listed(wordy)}. If one is, set `quality_column`.")
    units = {at - 1: at for at in unit_columns if at - 1 in values}
    if all(at + 1 in values for at in unit_columns) and len(units) < len(unit_columns):
        units = {at + 1: at for at in unit_columns}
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


def _is_status(column: Column) -> bool:
    """As against a dead instrument, which has a name of its own."""
    return column.heading.suggests("quality") or not column.heading.given or "stat" in column.heading.name.lower()


def _holds_units(column: Column, *, follows_a_value: bool) -> bool:
    """By its words, in whatever language it is headed. `Unit` can also name a part of the plant."""
    words = column.words[OTHER_WORD + 1 :]
    if column.heading.suggests("unit"):
        return len(words) == 1 or all(map(is_unit, words)) or any(len(word) > 1 and is_unit(word) for word in words)
    units = [word for word in words if is_unit(word)]
    is_sure = any(is_sure_unit(word) for word in units) or (follows_a_value and set(words) <= {"C", "F"})
    return is_sure and 2 * len(units) > len(words) and not column.as_text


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
    unflagged = [at for at in full if not words_of(texts[at].heading.short).endswith("flags")]
    tags = by_name[:1] or [at for at in unflagged if one_value and at < values[0]][:1]
    # In InfluxDB's exports, every column of text is a part of a series' key.
    all_are_keys = any(column.heading.name in ("_field", "_measurement") for column in texts.values())

    def count(positions: list[int]) -> int:
        return len(np.unique(group_numbers([texts[at] for at in positions], rows)))

    def repeats(positions: list[int]) -> int:
        return repeated_times(group_numbers([texts[at] for at in positions], rows), seconds)

    def is_label(at: int) -> bool:
        readings = (table.columns[value].values[rows] for value in values)
        return _takes_turns(texts[at], rows) or separates(group_numbers([texts[at]], rows), readings, seconds)

    for at in texts:
        if at in tags or not (all_are_keys or at in full) or (texts[at].codes == OTHER_WORD).any():
            continue
        if not count(tags) < count([*tags, at]) <= max(2, len(rows) / (1 if all_are_keys else 2)):
            continue
        if (
            all_are_keys
            or at in by_name
            or (not tags and at < values[-1] and is_label(at))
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


def _match_qualities(columns: dict[int, Column], values: list[int], qualities: list[int]) -> dict[int, list[int]]:
    """A quality belongs to the value whose name it bears. Else one is the row's, and several go with a neighbour."""
    matched: dict[int, int] = {}
    general = []
    others = {at: column for at, column in columns.items() if at not in qualities and not column.as_text}
    doubts = [at for at in qualities if words_of(columns[at].heading.short) in DOUBTS]
    for at in qualities:
        if at in doubts:
            continue
        owners = owners_of(columns[at], others)
        if owners and (set(owners) & set(values) or all(has_verdicts(columns[owner]) for owner in owners)):
            matched |= dict.fromkeys(owners, at)
        else:
            general.append(at)
    readings = {at for at, column in others.items() if at in values or has_verdicts(column) or not column.filled.any()}
    side = next((side for side in (-1, 1) if all(at + side in readings for at in general)), 0)
    filled = [at for at in general if columns[at].filled.any()]
    if side and len(general) > 1:
        matched = {at + side: at for at in filled} | matched
    elif filled:
        best = max(filled, key=lambda at: (has_opc_codes(columns[at]), columns[at].heading.suggests("quality")))
        matched = dict.fromkeys(values, best) | matched
    return {at: [matched[at], *doubts] if at in matched else doubts for at in values}
