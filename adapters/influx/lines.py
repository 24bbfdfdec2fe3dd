"""A record's entries as line protocol. The same entry always gives the same points, so sending it twice is harmless."""

import html
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from twin.engine.history import PlantEvent
from twin.parsing.text import printable
from twin.parsing.times import clock

from ..store import Mark, RunRecord, StampedEvent, StampedKpis, StampedRow
from ..store.reader import END
from .names import ALARMS, EVENTS, KPIS, OF_THE_RUN, RUNS, SCHEMA_VERSION, SITE_TAGS

_LONGEST_TEXT = 10_000  # characters; InfluxDB takes 64 kB in a field
_DAY_NS = 86_400 * 10**9

Entry = StampedRow | StampedEvent | StampedKpis


class LineFormat:
    """Turns the entries of one record into lines. They must come in order, from the one after `cursor`."""

    def __init__(self, record: RunRecord, cursor: int) -> None:
        self._record = record
        self._run_tags = {"plant": record.info.plant, "run": record.info.run}
        # A live run's first rows may be trimmed away, and a batch run's lie before its start.
        self.first_stamp = min([record.info.started_ns, *(entry.stamp - 1 for entry in record.since(0, 1))])
        self._present = b""
        self._branch = record.since(cursor - 1, 1)[0].branch if cursor else None
        self._templates: list[tuple[str, np.ndarray]] = []

    def lines(self, entries: Sequence[Entry]) -> list[str]:
        lines: list[str] = []
        for entry in entries:
            if entry.branch != self._branch:
                self._branch, self._templates = entry.branch, []
                lines += self._opening(entry)
            if isinstance(entry, StampedRow):
                # A tag that is not in the model has a value only while it is fed.
                if (present := np.isnan(entry.row).tobytes()) != self._present:
                    self._templates, self._present = [], present
                self._templates = self._templates or list(self._row_templates(entry))
                row = entry.row.copy()
                row[len(self._record.columns.numbers) :] %= 2  # of a status code, only whether the value is real
                lines += [template % (*row[places].tolist(), entry.stamp) for template, places in self._templates]
            elif isinstance(entry, StampedEvent):
                lines += self._event(entry)
            else:
                lines += self._kpis(entry)
        return lines

    def run_line(self, last_stamp: int) -> str:
        """The run's point in `runs`. Each batch writes over it, so that it tells how far the data reaches.

        There is a new one each day, or a long run would outlive it in a bucket that forgets.
        """
        info = self._record.info
        fields: dict[str, float | str] = {
            "schema": SCHEMA_VERSION,
            "scenario": str(info.scenario.get("name", "")),
            # As text: a seed can be too large for a float, and a link needs every digit of the times.
            "seed": str(info.seed),
            "from_ms": str(self.first_stamp // 10**6),
            "to_ms": str(last_stamp // 10**6 + 1),
            "controllers": ", ".join(f"{name}={unit['controller']}" for name, unit in info.units.items()),
            "clock": "wall" if info.live else "plant",
        }
        return _line(RUNS, self._run_tags, fields, max(self.first_stamp, last_stamp - last_stamp % _DAY_NS))

    def _tags(self, branch: int, **more: str) -> dict[str, str]:
        return {**self._run_tags, "branch": str(branch), **more}

    def _row_templates(self, first: StampedRow) -> Iterator[tuple[str, np.ndarray]]:
        """For each unit, its line with the numbers left open, and where they are in the rows of a branch."""
        columns = self._record.columns
        units: dict[str, dict[str, int]] = {}
        for place, column in enumerate([*columns.numbers, *(f"{name}.real" for name in columns.statuses)]):
            unit, _, field = column.partition(".")
            if field and not math.isnan(first.row[place]):
                units.setdefault(unit, {"time_s": 0})[field] = place
        for unit, fields in units.items():
            series = _series(unit, self._tags(first.branch)).replace("%", "%%")
            numbers = ",".join(_key(field).replace("%", "%%") + "=%r" for field in fields)
            yield f"{series} {numbers} %d", np.array(list(fields.values()))

    def _event(self, entry: StampedEvent) -> Iterator[str]:
        event = entry.event
        tags = self._tags(entry.branch, unit=event.unit, kind=event.kind, do=event.do)
        fields = _event_fields(event.time_s, event.text, event.details)
        fields |= {name: value for name, value in (("meaning", event.meaning), ("by", event.by)) if value}
        yield _line(EVENTS, tags, fields, entry.stamp)
        if _changes_an_alarm(event):
            yield self._alarm(entry.branch, entry.stamp, event.time_s, event.details)

    def _opening(self, first: Entry) -> Iterator[str]:
        """A mark where a branch begins, which explains the jump in the trends, and the alarms as it finds them."""
        if first.branch:
            stamp, time_s = first.stamp - 1, self._record.line(Mark(first.branch, END, END, END))[-2].time_ms / 1000
            verb, text = "branch", f"goes on from {clock(time_s)}, after a backtrack or a resume"
        else:
            stamp, time_s, verb, text = self.first_stamp, 0.0, "start", "the run starts"
        tags = self._tags(first.branch, unit="plant", kind=OF_THE_RUN, do=verb)
        yield _line(EVENTS, tags, _event_fields(time_s, text, {}), stamp)
        yield from self._site_tags(stamp)
        for changed_s, details in self._standing_alarms(first.branch, stamp):
            yield self._alarm(first.branch, stamp, changed_s, details)

    def _site_tags(self, stamp: int) -> Iterator[str]:
        for name, unit in self._record.info.units.items():
            for tag, about in unit["tags"].items():
                if about.get("site_name") or not about.get("modelled", True):
                    fields = {key: about[key] for key in ("description", "low", "high")}
                    fields |= {"site_name": about["site_name"] or "", "measure": about["unit"]}
                    yield _line(SITE_TAGS, {**self._run_tags, "unit": name, "tag": tag}, fields, stamp)

    def _alarm(self, branch: int, stamp: int, time_s: float, details: Mapping[str, str]) -> str:
        tags = self._tags(branch, unit=details["alarm"].partition(".")[0], alarm=details["alarm"])
        fields: dict[str, float | str] = {"time_s": time_s, "state": details["state"], "priority": details["priority"]}
        return _line(ALARMS, tags, fields, stamp)

    def _standing_alarms(self, branch: int, stamp: int) -> Iterable[tuple[float, dict[str, str]]]:
        """Every alarm's last change on a branch's line. A backtrack changes them without an event."""
        declared = {f"{name}.controller": "medium" for name in self._record.info.units} | {
            f"{name}.{tag}.{alarm['side']}": alarm["priority"]
            for name, unit in self._record.info.units.items()
            for tag, about in unit["tags"].items()
            for alarm in about["alarms"]
        }
        standing = {name: (0.0, {"alarm": name, "state": "normal", "priority": declared[name]}) for name in declared}
        if branch:
            # Alarms that no tag declares may stand in the abandoned branch.
            for _, _, event in self._record.events(tip=Mark(branch - 1, END, END, END)):
                if _changes_an_alarm(event):
                    standing[event.details["alarm"]] = 0.0, {**event.details, "state": "normal"}
            for _, _, event in self._record.events(tip=Mark(branch, END, stamp, END)):
                if _changes_an_alarm(event):
                    standing[event.details["alarm"]] = event.time_s, event.details
        return standing.values()

    def _kpis(self, entry: StampedKpis) -> Iterator[str]:
        units: dict[str, dict[str, float | str]] = {}
        for key, value in entry.kpis.items():
            unit, _, name = key.partition(".")
            units.setdefault(unit, {"time_s": entry.time_s})[name] = value
        for unit, fields in units.items():
            yield _line(KPIS, self._tags(entry.branch, unit=unit), fields, entry.stamp)


def _event_fields(time_s: float, text: str, details: Mapping[str, object]) -> dict[str, float | str]:
    # Grafana shows an annotation's text as HTML.
    escaped = html.escape(text[: _LONGEST_TEXT // 6], quote=False)
    return {"time_s": time_s, "text": text, "html": escaped, "details": json.dumps(details, ensure_ascii=False)}


def _changes_an_alarm(event: PlantEvent) -> bool:
    return event.kind == "alarm" and {"alarm", "state", "priority"} <= event.details.keys()


def _line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, float | str], stamp: int) -> str:
    values = ",".join(f"{_key(name)}={_value(value)}" for name, value in fields.items())
    return f"{_series(measurement, tags)} {values} {stamp}"


def _series(measurement: str, tags: Mapping[str, str]) -> str:
    return ",".join([_key(measurement), *(f"{name}={_key(tags[name])}" for name in sorted(tags) if tags[name])])


def _key(text: str) -> str:
    # Line protocol has no escape for a line's end in a name, and none for a backslash that all versions agree on.
    return re.sub(r"([,= ])", r"\\\1", printable(text).replace("\\", "/"))


def _value(value: float | str) -> str:
    if not isinstance(value, str):
        return repr(float(value))
    return '"' + printable(value[:_LONGEST_TEXT]).replace("\\", "\\\\").replace('"', '\\"') + '"'
