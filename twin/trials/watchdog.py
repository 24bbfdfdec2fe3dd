"""Ends a worker whose controller hangs, and tells afterwards what became of it.

faulthandler's timer runs in a C thread, so it fires while compiled code holds the interpreter's lock.
"""

import faulthandler
import re
import signal
import sysconfig
import time
from pathlib import Path

_SLACK = 0.05
_FRAME = re.compile(r'File "(.+)", line (\d+) in ')
_OURS = str(Path(__file__).parents[1])
_PYTHON = sysconfig.get_path("stdlib")
_FROM_OUTSIDE = {getattr(signal, name) for name in ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)}


class Watchdog:
    """In the worker. It writes where the worker was to `last_words`, for a hang and for a crash."""

    def __init__(self, last_words: Path) -> None:
        self._file = last_words.open("w")
        self._allowed_s, self._due = 0.0, 0.0
        faulthandler.enable(self._file, all_threads=False)

    def allow(self, seconds: float) -> None:
        """The worker ends unless this or `rest` is called within so long."""
        now = time.monotonic()
        # Setting the timer costs several steps of a controller, so it is set a little long and seldom.
        if now >= self._due or seconds != self._allowed_s:
            self._allowed_s, self._due = seconds, now + _SLACK * seconds
            faulthandler.dump_traceback_later((1 + _SLACK) * seconds, file=self._file, exit=True)

    def rest(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        self._due = 0.0


def cause_of_death(exit_code: int, last_words: str) -> tuple[str, bool]:
    """What ended a worker, and whether it may have been someone other than the controller."""
    frames = [
        frame
        for frame in _FRAME.findall(last_words.rpartition("(most recent call first)")[2])
        if not frame[0].startswith((_OURS, "<"))
    ]
    own = [frame for frame in frames if "site-packages" not in frame[0] and not frame[0].startswith(_PYTHON)]
    frames = own or frames
    where = " ({}, line {})".format(*frames[0]) if frames else ""
    if timeout := re.match(r"Timeout \((\d+):(\d+):([\d.]+)\)", last_words):
        seconds = (3600 * int(timeout[1]) + 60 * int(timeout[2]) + float(timeout[3])) / (1 + _SLACK)
        return (
            f"gave no answer within {seconds:.4g} s{where}. If it is only slow, give it longer with --deadline.",
            False,
        )
    if exit_code >= 0:
        # Windows reports a kill as an exit code.
        return f"ended its process with exit code {exit_code}{where}.", not hasattr(signal, "SIGKILL")
    return f"ended its process: {signal.strsignal(-exit_code) or -exit_code}{where}.", -exit_code in _FROM_OUTSIDE
