"""Has a live twin's shift reports written as each shift ends, away from the plant's thread."""

import logging
import math
import queue
import threading
from itertools import islice

from twin.errors import TwinError
from twin.scenario.site_clock import SiteClock

from ..reports.shift.report import report_file, report_of
from ..reports.shift.spans import Roster, shift_clock
from ..store import RunRecord
from .run import Run

log = logging.getLogger("twin")

_MOST_AT_ONCE = 100
_RETRY_S = 60.0


class ShiftWatch:
    """`watch` and `close` are for the plant's thread."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._failure: str | None = None
        self._clock: SiteClock | None = None
        self._branch, self._start_s, self._end_s = -1, math.nan, 0.0
        self._orders: queue.Queue[float | None] = queue.Queue()
        """Each is a plant time. A shift gets a report if it ends after that, or has none yet."""
        self._thread = threading.Thread(target=self._work, name="shift reports", daemon=True)
        self._thread.start()

    def watch(self) -> None:
        """Call it after each slice."""
        run, now_s = self._run, self._run.plant.time_ms / 1000
        if now_s < self._end_s and self._clock is run.site_clock() and self._branch == run.branch_number:
            return
        was_start_s, same_branch = self._start_s, self._branch == run.branch_number
        self._clock, self._branch = run.site_clock(), run.branch_number
        shift = shift_clock(self._clock).shift(now_s)
        assert shift is not None
        _, self._start_s, self._end_s = shift
        if math.isnan(was_start_s) or (same_branch and self._start_s > max(was_start_s, 0)):
            run.record_totals()
            run.commit()
            self._orders.put(now_s if math.isnan(was_start_s) else was_start_s)

    def health(self) -> dict[str, tuple[bool | None, str]]:
        """A part of the health, while a report cannot be written."""
        return {"Shift reports": (False, f"{self._failure} It is tried again each minute.")} if self._failure else {}

    def close(self) -> None:
        """Waits for the reports that are due."""
        self._orders.put(None)
        self._thread.join()

    def _work(self) -> None:
        after_s, closing = math.inf, False
        while not closing:
            try:
                orders = [self._orders.get(timeout=None if after_s == math.inf else _RETRY_S)]
            except queue.Empty:
                orders = []
            orders += [self._orders.get() for _ in range(self._orders.qsize())]
            after_s, closing = min((after_s, *(each for each in orders if each is not None))), None in orders
            try:
                if after_s < math.inf:
                    self._write(after_s)
                after_s, self._failure = math.inf, None
            except Exception as error:  # noqa: BLE001 - the plant must go on, and the health shows it
                failure = str(error) if isinstance(error, TwinError) else f"It failed with {error!r}."
                if self._failure is None:
                    log.warning("A shift report was not written: %s", failure)
                self._failure = failure

    def _write(self, after_s: float) -> None:
        with RunRecord(self._run.record_path) as record, record.unchanging():
            roster = Roster(record)
            for span in islice(roster.shifts(), _MOST_AT_ONCE):
                if span.ended and (span.end_s > after_s or not report_file(record, roster, span).exists()):
                    log.info("Wrote %s", report_of(record, roster, span).save())
