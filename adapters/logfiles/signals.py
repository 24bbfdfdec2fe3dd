"""A table's columns and rows, gathered into series."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError
from twin.parsing.measures import convert

from .cells import BLANK, MAX_WORDS, NO_WORD, Column
from .disorder import refuse_leap_back, refuse_stacked_tables
from .headings import Heading, possible_unit
from .limits import SHORTEN
from .log import Findings, Floats, Indices, Mask, Series, counted, listed, quoted
from .marks import expand_short_numbers, range_marks
from .options import LogOptions
from .quality import good_rows
from .roles import Roles, assign_roles, group_numbers
from .table import Table
from .timeline import Timeline

_OVERLOAD = 9.9e37  # what bench instruments write for a reading out of range
_MARKER = re.compile(r"\$\w+\$")
_MOST_NOTED_SERIES = 12


@dataclass(frozen=True)
class _Group:
    """The rows of one tag, or all rows of a wide table, in order of time."""

    words: list[str]
    rows: Indices
    seconds: Floats


class Gatherer:
    """Makes the series of the columns that share a source of time."""

    def __init__(
        self, table: Table, positions: list[int], timeline: Timeline, options: LogOptions, findings: Findings
    ) -> None:
        self._table, self._timeline, self._options, self._findings = table, timeline, options, findings
        self._rows = np.flatnonzero(~np.isnan(timeline.seconds))
        self._roles = Roles([], [], {}, {})
        self._groups: list[_Group] = []
        self._unread: dict[str, Counter[str]] = {}
        if len(self._rows):
            self._roles = assign_roles(table, positions, self._rows, timeline.seconds[self._rows], options, findings)
            if not self._roles.tags and self._roles.values:
                # A row without a reading, such as one cut short in its date, must not set the start.
                filled = reduce(np.logical_or, (table.columns[at].filled[self._rows] for at in self._roles.values))
                if empty := int((~filled).sum()):
                    findings.note(f"Skipped for having a time but no reading: {counted(empty, 'row')}.")
                self._rows = self._rows[filled]
            self._groups = list(self._grouped()) if len(self._rows) else []
        tags = " and ".join(quoted(table.headings[at].name) for at in self._roles.tags)
        findings.understood["shape"] = f"long, with series named by {tags}" if tags else "wide, a column a series"

    def first_s(self) -> float:
        """The time of the earliest row."""
        return min((float(group.seconds[0]) for group in self._groups), default=np.inf)

    def series(self, zero_s: float) -> Iterator[Series]:
        """Every series that has a number, with times counted from `zero_s`."""
        table, roles, findings = self._table, self._roles, self._findings
        rows = np.concatenate([group.rows for group in self._groups]) if self._groups else self._rows
        good = {
            at: table.spill.keep(good_rows(table.columns[at], rows, self._options.good, findings))
            for at in dict.fromkeys(chain(*roles.quality.values()))
        }
        wordy, empty_cells = [], 0
        for group in self._groups:
            # A time since 1970 is exact to a microsecond and no further.
            time_s = table.spill.keep(np.round(group.seconds - zero_s, 6 if abs(zero_s) > 1e6 else 9))
            present = [at for at in roles.values if not np.isnan(table.columns[at].values[group.rows]).all()]
            if not present and group.words:
                wordy.append(" ".join(group.words))
            for at in present:
                column = table.columns[at]
                kept = column.codes[group.rows] != BLANK
                whole = bool(kept.all()) or (bool(group.words) and len(present) == 1)
                empty_cells += 0 if whole else int((~kept).sum())
                rows = group.rows if whole else group.rows[kept]
                trusted = [good[each][rows] for each in roles.quality[at]]
                names = self._names(group.words, column.heading, alone=len(present) == 1)
                yield self._one_series(names, at, rows, time_s if whole else table.spill.keep(time_s[kept]), trusted)
        if empty_cells:
            findings.note(f"Empty cells are no samples: {empty_cells:,} of them.")
        if wordy:
            findings.note(f"Series left out because they hold no numbers: {listed(wordy, 20)}.")
        for name, words in list(self._unread.items())[:_MOST_NOTED_SERIES]:
            amount = counted(words.total(), "sample")
            findings.note(f"Marked bad for being no reading: {amount} of {quoted(name)} ({listed(list(words))}).")
        if rest := list(self._unread.values())[_MOST_NOTED_SERIES:]:
            amount = counted(sum(words.total() for words in rest), "sample")
            findings.note(f"Marked bad for being no reading: {amount} of {len(rest):,} more series.")

    def _grouped(self) -> Iterator[_Group]:
        tags = [self._table.columns[at] for at in self._roles.tags]
        parts = [self._rows]
        if tags:
            numbers = group_numbers(tags, self._rows)
            order = np.argsort(numbers, kind="stable")
            edges = np.flatnonzero(np.diff(numbers[order])) + 1
            if len(edges) >= MAX_WORDS:
                raise InputError(f"has more than the limit of {MAX_WORDS:,} series. {SHORTEN}")
            parts = sorted(np.split(self._rows[order], edges), key=lambda rows: int(rows[0]))
        unordered = repeated = 0
        listed_names = self._table.tag_names(self._roles.tags[0]) if tags else {}
        for rows in parts:
            words = [word for column in tags if (word := column.words[column.codes[rows[0]]])]
            words = [listed_names.get(word, word) for word in words]
            if tags and (not words or _MARKER.fullmatch(words[0])):
                why = f"being the logger's own mark {quoted(words[0])}" if words else "having no tag"
                self._findings.note(f"Skipped for {why}: {counted(len(rows), 'row')}.")
                continue
            seconds = self._timeline.of_series(rows, self._findings)
            if backward := int((np.diff(seconds) < 0).sum()):
                self._refuse_restart(seconds, rows)
                refuse_stacked_tables(seconds, rows, self._table, self._roles.values)
                if self._timeline.offsets_s is not None or self._timeline.zone:
                    refuse_leap_back(seconds, rows, self._table)
                unordered += backward
                order = np.argsort(seconds, kind="stable")
                rows, seconds = rows[order], seconds[order]
            repeated += int((np.diff(seconds) == 0).sum())
            yield _Group(words, rows, seconds)
        if unordered:
            self._findings.note(f"Sorted by time: {counted(unordered, 'row')} came after a later one.")
        if repeated:
            self._findings.note(
                f"Kept in the file's order: {counted(repeated, 'row')} with the time of the one before."
            )

    def _refuse_restart(self, seconds: Floats, rows: Indices) -> None:
        """Sorting would shuffle two recordings together where an elapsed time starts again."""
        if self._timeline.offsets_s is not None or self._timeline.zone or self._timeline.wraps_s:
            return
        steps = np.diff(seconds)
        back = np.flatnonzero(steps < 0)
        if len(back) > len(steps) / 5:
            return
        for at in back.tolist():
            goes_on = at + 2 < len(seconds) and seconds[at + 1] < seconds[at + 2] < seconds[at]
            if goes_on and seconds[at + 1] < seconds[0] + np.median(steps):
                row = self._table.row_number(int(rows[at + 1]))
                raise InputError(
                    f"row {row}: the time starts again, from {seconds[at]:g} s to {seconds[at + 1]:g} s, as when a "
                    "logger restarts. Split the file there, or set `tag_column` or `period`."
                )

    @staticmethod
    def _names(words: list[str], heading: Heading, *, alone: bool) -> Heading:
        if not words:
            return heading
        tag = Heading.of(" ".join(words))
        if alone and (heading.suggests("value") or not heading.given):
            return Heading(tag.name, tag.short, heading.unit or tag.unit)
        return Heading(f"{tag.name} {heading.name}", tag.name if alone else f"{tag.name} {heading.short}", heading.unit)

    def _one_series(self, names: Heading, position: int, rows: Indices, time_s: Floats, trusted: list[Mask]) -> Series:
        column = self._table.columns[position]
        values, codes = column.values[rows], column.codes[rows]
        unread: Counter[str] = Counter()
        for code, count in zip(*np.unique(codes[np.isnan(values)], return_counts=True), strict=True):
            unread[column.words[code] or "empty"] += int(count)
        expand_short_numbers(values, codes, column.words, names, self._findings)
        self._void(values, np.isin(values, self._options.missing) | (np.abs(values) >= _OVERLOAD), unread)
        if "missing" not in self._options.model_fields_set and (
            marks := range_marks(values, names.name, self._findings)
        ):
            self._void(values, np.isin(values, marks), unread)
        units = self._table.columns[self._roles.units.get(position, position)]
        codes = codes if units is column else units.codes[rows]
        unit = self._to_one_unit(names.name, values, units, codes, unread) or names.unit
        if unit is None and (doubt := possible_unit(names.name)):
            self._findings.note(
                f"In {quoted(names.name)}, {quoted(doubt)} is not taken as a unit. If it is one, give `unit`."
            )
        if unread:
            self._unread[names.name] = unread
        values, good = map(self._table.spill.keep, (values, np.logical_and.reduce([~np.isnan(values), *trusted])))
        return Series(names.name, time_s, values, good, unit, (names.short,) if names.short != names.name else ())

    @staticmethod
    def _void(values: Floats, stand_ins: Mask, unread: Counter[str]) -> None:
        for number, count in zip(*np.unique(values[stand_ins], return_counts=True), strict=True):
            unread[f"{number:.10g}"] += int(count)
        values[stand_ins] = np.nan

    def _to_one_unit(
        self, name: str, values: Floats, units: Column, codes: NDArray[np.int16], unread: Counter[str]
    ) -> str | None:
        """Where each reading has its own unit, as in 950 W and 1.2 kW, brings them to the commonest."""
        codes = np.where(np.isnan(values), NO_WORD, codes)
        used = Counter(
            {code: count for code, count in enumerate(np.bincount(codes).tolist()) if count and code > BLANK}
        )
        if not used:
            return None
        main, *others = (code for code, _ in used.most_common())
        for code in others:
            try:
                scale, offset = convert(units.words[code], units.words[main])
            except InputError:
                scale, offset = np.nan, 0.0
                unread[f"in {units.words[code]}"] += used[code]
            else:
                self._findings.note(f"In {quoted(name)}, {units.words[code]} is converted to {units.words[main]}.")
            values[codes == code] = values[codes == code] * scale + offset
        return units.words[main]
