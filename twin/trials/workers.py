"""The processes that make a trial's runs. Controllers never run in the caller's, so none can take it down."""

import json
import os
import queue
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

from twin.cache import cache_folder
from twin.children import Child, cores
from twin.errors import InputError, RunError
from twin.trials.job import Job, Outcome, Task
from twin.trials.watchdog import cause_of_death

MAX_WORKERS = 512
_ATTEMPTS = 2
# Runs are the unit of parallel work, and the order of a set must not depend on the worker.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONHASHSEED"), "1")


class Workers(ABC):
    """Somewhere to make runs. As a context manager it serves many trials with one start-up."""

    @abstractmethod
    def run(self, job: Job, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        """The outcome of every task, in any order. It takes tasks only as it needs them."""

    @abstractmethod
    def close(self) -> None:
        """Ends its processes."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Worker:
    """One process, started when it is needed and again when it has died."""

    def __init__(self) -> None:
        self._process: Child | None = None
        self._job: bytes | None = None
        self._closed = False
        self._lock = threading.Lock()

    def run(self, job: bytes, task: Task) -> Outcome:
        """A task of an encoded job. A run whose process was killed from outside is made again."""
        for _ in range(_ATTEMPTS):
            process = self._started()
            if self._job != job:
                self._job = None
                if _ask(process, job) is not None:
                    self._job = job
            ready = self._job is not None
            if ready and (answer := _ask(process, json.dumps(task).encode())) is not None:
                return Outcome(**answer)
            cause, from_outside = self._bury(process)
            if not from_outside:
                break
        if not ready:
            raise RunError(f"A worker {cause.rstrip('.')} before its first run. Does `twin run` work here?")
        failure = f"The controller {Job.decoded(job).arms[task.arm].label} {cause}"
        return Outcome(task.arm, task.seed, failure=failure)

    def close(self) -> None:
        """Ends it for good, also from another thread."""
        with self._lock:
            self._closed, process = True, self._process
        if process is not None:
            self._bury(process)

    def _started(self) -> Child:
        with self._lock:
            if self._closed:
                raise RunError("The worker was stopped.")
            if self._process is None:
                handle, name = tempfile.mkstemp(prefix="plant-twin-", suffix=".log")
                os.close(handle)
                self._last_words = Path(name)
                self._process = Child("twin.trials.worker", name, _ENVIRONMENT)
            return self._process

    def _bury(self, process: Child) -> tuple[str, bool]:
        with self._lock:
            if self._process is not process:
                return "was stopped.", True
            self._process, self._job = None, None
            exit_code, last_words = process.stop(), ""
            with suppress(OSError):
                last_words = self._last_words.read_text(errors="replace")
                self._last_words.unlink()
            return cause_of_death(exit_code, last_words)


class LocalWorkers(Workers):
    """Worker processes on this machine. In a `with` block they serve many trials with one start-up.

    Parameters
    ----------
    count
        The number of processes, from 1 to 512. By default, one for each core that may be used.

    Raises
    ------
    InputError
        If `count` is not such a number.

    Examples
    --------
    >>> with LocalWorkers(2) as workers:
    ...     result = trial("washer-homes", controllers=["washer-p", "washer-pi"], runs=2, workers=workers)
    """

    def __init__(self, count: int | None = None) -> None:
        if count is None:
            count = cores()
        elif isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MAX_WORKERS:
            raise InputError(f"--workers must be a whole number from 1 to {MAX_WORKERS}, but is {count!r:.40}.")
        cache_folder()  # if it is a temporary one, all workers must get the same
        self._workers = [Worker() for _ in range(count)]

    def run(self, job: Job, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        encoded, waiting, lock = job.encoded(), iter(tasks), threading.Lock()
        done: queue.Queue[Outcome | Exception | None] = queue.Queue()

        def next_task() -> Task | None:
            with lock:
                return next(waiting, None)

        def serve(worker: Worker, first: Task) -> None:
            try:
                for task in chain([first], iter(next_task, None)):
                    done.put(worker.run(encoded, task))
                done.put(None)
            except Exception as error:  # noqa: BLE001
                done.put(error)

        firsts = list(islice(waiting, len(self._workers)))
        busy = len(firsts)
        try:
            for pair in zip(self._workers, firsts, strict=False):
                threading.Thread(target=serve, args=pair, daemon=True).start()
            while busy:
                with suppress(queue.Empty):  # Windows cannot interrupt a wait that has no time-out
                    outcome = done.get(timeout=1.0)
                    if isinstance(outcome, Exception):
                        raise outcome
                    if outcome is None:
                        busy -= 1
                    else:
                        yield outcome
        finally:
            if busy:
                self.close()

    def close(self) -> None:
        ending, self._workers = self._workers, [Worker() for _ in self._workers]
        threads = [threading.Thread(target=worker.close) for worker in ending]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()


@contextmanager
def workers_from(workers: int | Workers | None) -> Iterator[Workers]:
    """The caller's own, which stay open, or so many local ones for this block."""
    if isinstance(workers, Workers):
        yield workers
    else:
        with LocalWorkers(workers) as own:
            yield own


def _ask(process: Child, line: bytes) -> dict[str, Any] | None:
    """The worker's answer, or None if it died."""
    process.send(line)
    answer = process.receive()
    if answer and "error" in answer:
        raise RunError(answer["error"])
    return answer
