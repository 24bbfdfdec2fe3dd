"""Linear algebra whose last bits do not depend on the machine's cores or on `OMP_NUM_THREADS`."""

import threading
from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any


class _Limit:
    """The setting is the whole process's, so it is lifted only when the last of our threads has left its block."""

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0
        self._limited: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                # threadpoolctl's own `limit` describes each library first, which takes longer than a small product.
                self._limited = [(each, threads) for each in _libraries() if (threads := each.num_threads) != 1]
                for library, _ in self._limited:
                    library.set_num_threads(1)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                for library, threads in self._limited:
                    library.set_num_threads(threads)


_LIMIT = _Limit()


def one_thread() -> AbstractContextManager[None]:
    """A `with` block with one BLAS thread. Threads split a large product, which changes the order of its sums."""
    return _LIMIT


@cache
def _libraries() -> Any:
    import_module("scipy.linalg")  # SciPy has a BLAS of its own, and only those that are loaded are found
    return import_module("threadpoolctl").ThreadpoolController().select(user_api="blas").lib_controllers
