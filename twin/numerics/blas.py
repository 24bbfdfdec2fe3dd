"""Linear algebra whose last bits do not depend on the machine's cores or on `OMP_NUM_THREADS`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any


@contextmanager
def one_thread() -> Iterator[None]:
    """A `with` block with one BLAS thread. Threads split a large product, which changes the order of its sums."""
    # threadpoolctl's own `limit` describes each library first, which takes longer than a small product.
    limited = [(library, threads) for library in _libraries() if (threads := library.num_threads) != 1]
    for library, _ in limited:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, threads in limited:
            library.set_num_threads(threads)


@cache
def _libraries() -> Any:
    import_module("scipy.linalg")  # SciPy has a BLAS of its own, and only those that are loaded are found
    return import_module("threadpoolctl").ThreadpoolController().select(user_api="blas").lib_controllers
