"""The run record, `run.db`: append-only SQLite, and the one source for CSV, reports, the console and InfluxDB."""

from .format import RECORD_FILE, RunInfo
from .reader import Mark, RunRecord, StampedEvent, StampedKpis, StampedRow
from .writer import RecordWriter

__all__ = ["RECORD_FILE", "Mark", "RecordWriter", "RunInfo", "RunRecord", "StampedEvent", "StampedKpis", "StampedRow"]
