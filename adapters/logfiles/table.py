"""The rows of data, read in batches into compact columns."""

from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise

import numpy as np

from twin.errors import InputError

from .cells import Column, kind_of
from .cut_rows import WITNESSES, is_cut
from .headings import Heading, column_named, words_of
from .layout import Layout, extent, headings_of, padded, shown
from .limits import MAX_CELLS, MAX_COLUMNS, SHORTEN
from .log import Findings, Mask, counted, quoted
from .options import LogOptions
from .rows import Row
from .spill import Spill
from .stamps import NO_DATE, STAMP, Stamps, parse_stamps
from .time_columns import TimeSource

_BATCH_CELLS = 20_000
_CELLS_IN_MEMORY = 500_000
_TIMELESS_EXAMPLES = 1000
_CUT = "Skipped for being cut short (if it is whole, end it like the rows above)"


class Table:
    """Every row below the header has a place in every column, so that a place tells the row's number."""

    def __init__(self, layout: Layout, sources: list[TimeSource], options: LogOptions, spill: Spill) -> None:
        self.layout, self.spill = layout, spill
        self.length = self._flushed = 0
        self.headings = list(layout.headings)
        self._stamps = {
            at: bytearray()
            for source in sources
            if source.kind == "stamps"
            for at in source.columns
            if at not in source.counted
        }
        self._time_at = sources[0].columns[-1] if sources[0].columns else None
        tags = [column_named(name, self.headings, "tag_column") for name in options.tag_column or () if name != "none"]
        self.columns = {
            at: Column(heading, spill, as_text=at in tags or (not options.tag_column and self._holds_names(at)))
            for at, heading in enumerate(self.headings)
            if at not in self._stamps
        }
        self.timeless: dict[int, str] = {}
        """The first rows that have no time, by their place."""
        self.repeated_headers: list[int] = []
        """The places at which the header comes again."""
        self._places = list(range(len(self.headings)))  # which of our columns each of the file's cells goes to
        self._set_aside: dict[str, list[int]] = {}  # for each reason, the first row's number and the count
        self._blanked = bytearray()

    def read(self, rows: Iterator[Row], findings: Findings, progress: Callable[[int], None]) -> None:
        """Takes the rows, and tells `progress` how many so far.

        A header that comes again may have other columns, which are matched by name.
        """
        header = self.layout.header
        time_name = header[self._time_at] if self._time_at is not None and self._time_at < len(header) else ""
        batches = iter(lambda: list(islice(rows, max(200, _BATCH_CELLS // len(self.headings)))), [])
        above: list[Row] = []
        for batch, following in pairwise(chain(batches, [[]])):
            if not following and findings.ends_open and is_cut(batch[-1], (above + batch)[-WITNESSES:-1], is_open=True):
                self._count(_CUT, len(batch) - 1)
                batch[-1] = []
            done, above = 0, batch[-WITNESSES:]
            for at in [at for at, row in enumerate(batch) if time_name in row] if time_name.strip() else ():
                if not any(kind_of(cell) == "stamp" for cell in batch[at]):
                    self._extend(batch[done:at])
                    self._follow_header(batch[at])
                    self.repeated_headers.append(self.length)
                    self._count("Skipped for repeating the header", 0)
                    batch[at], done = [], at
            self._extend(batch[done:])
            if (self.length - self._flushed) * len(self.headings) > _CELLS_IN_MEMORY:
                self._flushed = self.length
                for column in self.columns.values():
                    column.flush()
            progress(self.length)
        for reason, (first, count) in self._set_aside.items():
            findings.note(f"{reason}: {counted(count, 'row')}, from row {first}.")

    def stamps(self, position: int) -> Stamps:
        return np.frombuffer(self._stamps[position], STAMP)

    def blanked(self) -> Mask:
        """The rows that are empty, or were skipped for a reason that is noted already."""
        return np.frombuffer(self._blanked, np.bool_)

    def row_number(self, place: int) -> int:
        return self.layout.start + place + 1

    def tag_names(self, position: int) -> dict[str, str]:
        """FactoryTalk numbers its tags, and lists their names above the table."""
        if words_of(self.headings[position].name) != "tag index":
            return {}
        return {row[1].strip(): row[0].strip() for row in self.layout.preamble if len(row) > 1}

    def _holds_names(self, position: int) -> bool:
        """Tags such as 007 or 101A must stay as they are written, but a column called Sensor can hold readings."""
        heading = self.headings[position]
        if not heading.suggests("tag"):
            return False
        cells = [row[position].strip() for row in self.layout.sample]
        if 2 * sum(kind_of(cell) == "text" for cell in cells) > len(cells):
            return not any(kind_of(cell) == "number" and not cell.isalnum() for cell in cells)
        is_id = heading.short.lower().endswith(("id", "index")) or any(each.suggests("value") for each in self.headings)
        times = [row[self._time_at] for row in self.layout.sample] if self._time_at is not None else cells
        is_id = is_id or 1.5 * len(set(times)) < len(times) == len(set(zip(times, cells, strict=True)))
        return is_id and all(cell.isalnum() for cell in cells) and 2 * len(set(cells)) <= len(cells)

    def _follow_header(self, row: Row) -> None:
        known = {heading.name: at for at, heading in enumerate(self.headings)}
        self._places = []
        for heading in self.layout.headings if row == self.layout.header else headings_of(row, [], extent(row)):
            if heading.name not in known:
                known[heading.name] = self._add_column(heading)
            self._places.append(known[heading.name])

    def _add_column(self, heading: Heading) -> int:
        position = len(self.headings)
        self.headings.append(heading)
        self.check_size(0)
        self.columns[position] = Column(heading, self.spill)
        self.columns[position].extend([""] * self.length)
        return position

    def check_size(self, more_rows: int) -> None:
        """Refuses a table that would be past a limit with these rows."""
        if len(self.headings) > MAX_COLUMNS:
            raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns. {SHORTEN}")
        if (self.length + more_rows) * len(self.headings) > MAX_CELLS:
            raise InputError(f"has more than the limit of {MAX_CELLS:,} cells. {SHORTEN}")

    def _count(self, reason: str, at: int) -> None:
        self._set_aside.setdefault(reason, [self.row_number(self.length + at), 0])[1] += 1

    def _fitted(self, rows: list[Row], at: int) -> Row:
        row, width = rows[at], len(self._places)
        is_lone = (
            1 < len(row) < width
            and len(rows[at - 1]) == width
            and all(len(each) == width for each in rows[at + 1 : at + 2])
        )
        if is_lone and is_cut(row, rows[max(0, at - WITNESSES) : at], is_open=False):
            self._count(_CUT, at)
            return [""] * width
        if extra := [cell for cell in row[width:] if cell.strip()]:
            if any(kind_of(cell) != "text" for cell in extra):
                # Two lines run together, or a stray separator: which cell is which cannot be told.
                self._count("Skipped for having more numbers than there are columns", at)
                return [""] * width
            self._count("Text beyond the last column is left out", at)
        return padded(row, width)

    def _extend(self, rows: list[Row]) -> None:
        if not rows:
            return
        self.check_size(len(rows))
        width = len(self._places)
        if set(map(len, rows)) != {width}:
            rows = [row if len(row) == width else self._fitted(rows, at) for at, row in enumerate(rows)]
        cells = dict(zip(self._places, zip(*rows, strict=True), strict=True))
        nothing = ("",) * len(rows)
        for position, column in self.columns.items():
            column.extend(cells.get(position, nothing))
        timeless = np.ones(len(rows), np.bool_)
        for position, kept in self._stamps.items():
            stamps = parse_stamps(cells.get(position, nothing), packed=True)
            kept += stamps.tobytes()
            if position == self._time_at:
                timeless = (stamps["order"] == NO_DATE) & np.isnan(stamps["second"])
        if self._time_at in self.columns:
            timeless = np.isnan(self.columns[self._time_at].last(len(rows)))
        blanked = np.zeros(len(rows), np.bool_)
        for at in np.flatnonzero(timeless).tolist():
            blanked[at] = not "".join(rows[at]).strip()
            if not blanked[at] and len(self.timeless) < _TIMELESS_EXAMPLES:
                self.timeless[self.length + at] = quoted(shown(rows[at]))
        self._blanked += blanked.tobytes()
        self.length += len(rows)
