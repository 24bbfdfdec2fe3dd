"""Makes the seats' debriefs in a child process, one after another.

Each plays the drill twice and draws plots. In the server's process that would slow every trainee who is still at work.
"""

import json
import logging
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from twin.children import Child, Parent
from twin.errors import InputError, RunError
from twin.training import load_drill

from ...state_files import replace_text
from ...store import Mark, RunRecord
from ...store.format import writing
from ...store.reader import END
from ...training.attempt_run import DEBRIEF_FILE, DRILL_FILE, recorded_performance
from ...training.attempts import AttemptStore, selected
from .progress import PROGRESS_FILE, Ending, Progress

log = logging.getLogger("twin")


class Debriefs:
    """For any thread. The child lives only while there is work."""

    def __init__(self, store: AttemptStore) -> None:
        self._store = store
        self._queue = ThreadPoolExecutor(1, "debriefs")
        self._ordered: dict[Path, Future[str]] = {}
        self._child: Child | None = None
        self._lock = threading.Lock()
        self._open_orders = 0
        self._closed = False

    def order(self, folder: Path, ending: Ending) -> Future[str]:
        """Has the page of a run folder written, and gives its text."""
        with self._lock:
            self._open_orders += 1
            page = self._ordered[folder] = self._queue.submit(self._make, folder, ending)
        return page

    def owed(self, folder: Path) -> Future[str] | None:
        """Orders the page of an attempt that has ended, if a crash has left it unwritten."""
        with self._lock:
            if (page := self._ordered.get(folder)) is not None and not page.done():
                return page
        if (folder / DEBRIEF_FILE).exists() or (progress := Progress.read(folder / PROGRESS_FILE)) is None:
            return None
        return self.order(folder, progress.ending) if progress.ending else None

    def page(self, folder: Path) -> str:
        """The debrief in any attempt's run folder. It waits for one that is being made."""
        try:
            owed = self.owed(folder)
            return owed.result() if owed else (folder / DEBRIEF_FILE).read_text(encoding="utf-8")
        except CancelledError:
            raise RunError("The server is stopping. Ask again when it is back.") from None
        except (OSError, UnicodeError):
            raise InputError("This attempt's run folder has been moved or deleted, and its debrief with it.") from None

    def close(self) -> None:
        """What is still owed is made after the next start."""
        self._closed = True
        self._queue.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            if self._child is not None:
                self._child.stop()
        self._queue.shutdown()

    def _make(self, folder: Path, ending: Ending) -> str:
        with self._lock:
            if self._closed:
                raise CancelledError
            child = self._child = self._child or Child(__name__, str(self._store.folder))
        child.send(json.dumps([str(folder), ending.model_dump_json()]).encode())
        answer = child.receive()
        with self._lock:
            self._open_orders -= 1
            if not self._open_orders:
                self._ordered.clear()
            if answer is None or not self._open_orders:
                self._child = None
        if self._child is not child:
            child.stop()
        if answer is None:
            problem = f"The debrief could not be made. The attempt is kept. {child.last_words}".rstrip()
            if not self._closed:
                log.error("%s: %s", folder, problem)
            raise RunError(problem)
        return (folder / DEBRIEF_FILE).read_text(encoding="utf-8")


def write_debrief(folder: Path, ending: Ending, store: AttemptStore) -> None:
    from ...training.debrief import debrief_page

    drill, attempt = load_drill(folder / DRILL_FILE).for_seed(ending.attempt.seed), ending.attempt
    with RunRecord(folder) as record:
        row, tip = np.array(ending.last_row), Mark(ending.branch, END, END, END)
        performance = recorded_performance(drill, record, row, ending.kpis, ending.actions, tip, ending.injected)
    history = [each for each in selected(store.read(), attempt.trainee, drill.name) if each.ended <= attempt.ended]
    page = debrief_page(drill, attempt, performance, ending.injected, history=history)
    with writing(folder):
        replace_text(folder / DEBRIEF_FILE, page)


def _work() -> None:
    parent = Parent().watch()
    while True:
        folder, ending = json.loads(parent.lines.get())
        write_debrief(Path(folder), Ending.model_validate_json(ending), AttemptStore(Path(parent.orders)))
        parent.tell({})


if __name__ == "__main__":
    _work()
