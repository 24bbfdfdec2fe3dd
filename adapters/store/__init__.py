"""The run record, `run.db`: append-only SQLite, and the one source for CSV, reports, the console and InfluxDB."""

from .entries import Mark, StampedEvent, StampedKpis, StampedRow
from .format import RECORD_FILE, RunInfo
from .reader import RunRecord
from .writer import RecordWriter

__all__ = ["RECORD_FILE", "Mark", "RecordWriter", "RunInfo", "RunRecord", "StampedEvent", "StampedKpis", "StampedRow"]
