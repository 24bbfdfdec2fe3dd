"""Sends a recorded run to InfluxDB."""

import time
from collections.abc import Callable
from contextlib import suppress

from twin.errors import RunError

from ..store import RunRecord
from .sender import Sender
from .server import InfluxError, InfluxServer
from .target import InfluxTarget

_ATTEMPTS = 4


def backfill(
    record: RunRecord, target: InfluxTarget, *, rest: bool = False, progress: Callable[[float], None] = lambda _: None
) -> None:
    """Sends all that the record holds now, or with `rest` what its cursor for this target has not passed."""
    first, last, _ = record.stamps()
    streamed = record.cursor(target.cursor_name)
    with InfluxServer(target) as server:
        sender = Sender(record, server, streamed if rest else 0)
        try:
            while sender.cursor < last:
                try:
                    if not sender.send():
                        break
                except InfluxError as error:
                    if error.fault != "unavailable" or sender.failures >= _ATTEMPTS:
                        error.add_note("The record is intact. Run the command again once this is mended.")
                        raise
                    time.sleep(sender.wait_s(error))
                progress(min(1.0, max(0, sender.cursor - first) / max(1, last - first)))
        finally:
            # In a live run, a new cursor that nobody moves on would hold rows against the cap for ever.
            if sender.cursor > streamed and (streamed or not record.info.live):
                with suppress(RunError):  # the folder may be read-only
                    record.move_cursor(target.cursor_name, sender.cursor)
    if sender.rejection:
        raise RunError(f"Some points were refused, and the rest is sent. {sender.rejection} Try a new bucket.")
