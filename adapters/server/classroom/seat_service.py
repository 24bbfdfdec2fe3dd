"""What a seat's console asks of its plant."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from twin.errors import RunError

from ...console.roles import Role
from ...console.service import ConsoleService
from ...store import RunRecord
from .seated_attempt import SeatedAttempt

_Answer = TypeVar("_Answer")

_CHANGES = {"running": "running", "frozen": "paused", "ending": "run to the drill's end"}


class _KeptRecord(RunRecord):
    """A record that stays open, for one thread after another. To open it for each poll costs more than the poll."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        self._lock.acquire()
        if self._closed:
            self._lock.release()
            raise RunError("The drill has been closed.")
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            super().close()


class SeatService(ConsoleService):
    """A seat's console. Close it before its run."""

    def __init__(self, attempt: SeatedAttempt) -> None:
        super().__init__(attempt.twin, attempt)
        self.attempt = attempt
        self._kept = _KeptRecord(attempt.twin.run.record_path)

    def close(self) -> None:
        self._kept.close()

    def order(self, role: Role, work: Callable[[SeatedAttempt], None]) -> None:
        """Does an order of the class page, and records who gave it."""

        def recorded() -> None:
            before = self.attempt.state
            work(self.attempt)
            if (after := self.attempt.state) != before:
                self._log(role, "clock_changed", change=_CHANGES[after])

        self.change(recorded)

    def change(self, work: Callable[[], _Answer]) -> _Answer:
        def remembered() -> _Answer:
            answer = work()
            self.attempt.notice()
            self.attempt.remember()
            return answer

        return super().change(remembered)

    def _record(self) -> RunRecord:
        return self._kept
