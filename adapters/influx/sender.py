"""Sends a record's entries, batch by batch, from a cursor on."""

from ..store import RunRecord
from .lines import LineFormat
from .server import InfluxError, InfluxServer

_BATCH_VALUES = 60_000  # about 2 MB
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 5.0


class Sender:
    """The cursor moves only past what the server has taken, or will never take."""

    def __init__(self, record: RunRecord, server: InfluxServer, cursor: int) -> None:
        self.cursor = cursor
        """The stamp of the last entry that is done with."""
        self.failures = 0
        """How many attempts in a row have failed."""
        self.rejection: str | None = None
        """Why the server last turned down some points for good, if it ever did."""
        self._record, self._server = record, server
        self._format: LineFormat | None = None
        self._batch_entries = max(1, _BATCH_VALUES // (len(record.columns.numbers) + len(record.columns.statuses)))
        self._most_lines = _BATCH_VALUES
        self._unsent: list[str] = []
        self._batch_end = cursor

    def send(self) -> bool:
        """Sends the next batch, and says whether there was one. After an `InfluxError`, call it again."""
        if not self._unsent:
            entries = self._record.since(self.cursor, self._batch_entries)
            if not entries:
                return False
            self._format = self._format or LineFormat(self._record, self.cursor)
            self._batch_end = entries[-1].stamp
            self._unsent = [*self._format.lines(entries), self._format.run_line(self._batch_end)]
        self.failures += 1
        while self._unsent:
            lines = self._unsent[: self._most_lines]
            try:
                self._write(lines)
            except InfluxError as error:
                if error.fault != "too_large" or len(lines) == 1:
                    raise
                self._most_lines = len(lines) // 2
            else:
                del self._unsent[: len(lines)]
        self.cursor, self.failures = self._batch_end, 0
        return True

    def wait_s(self, error: InfluxError) -> float:
        """How long to leave the server alone after this failure."""
        return max(error.retry_after_s, min(_FIRST_WAIT_S * 2.0 ** min(self.failures - 1, 10), _LONGEST_WAIT_S))

    def _write(self, lines: list[str], checked: bool = False) -> None:
        try:
            self._server.write(lines)
        except InfluxError as error:
            if error.fault == "malformed" and not checked:
                self._check_that_it_takes_anything()
            if error.fault == "malformed" and len(lines) > 1:
                self._write(lines[: len(lines) // 2], checked=True)
                self._write(lines[len(lines) // 2 :], checked=True)
            elif error.fault in ("malformed", "partial"):
                self.rejection = error.problem
            else:
                raise

    def _check_that_it_takes_anything(self) -> None:
        # A 400 for every request is no fault of the data, and dropping line after line would lose the whole run.
        assert self._format is not None
        try:
            self._server.write([self._format.run_line(max(self.cursor, self._format.first_stamp))])
        except InfluxError as error:
            if error.fault == "malformed":
                raise InfluxError("setup", error.problem, "Check the address, bucket and TWIN_INFLUX_ORG.") from None
            if error.fault != "partial":
                raise
