"""Slows down whoever fails to sign in. The wait is the source's and never the name's, so nobody is locked out."""

import time
from collections import OrderedDict
from collections.abc import Callable

from twin.parsing.text import folded

from .users import LONGEST_NAME

FREE_FOR_A_NAME, FREE_FOR_A_SOURCE = 5, 30
LONGEST_WAIT_S = 300.0
_FORGET_S = 900.0
_MOST_COUNTS = 10_000


class Throttle:
    """For one thread. A source is an address, or a browser that has been signed in before."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._failures: OrderedDict[tuple[str, str | None], tuple[int, float]] = OrderedDict()

    def attempt(self, source: str, name: str) -> float:
        """How long the source must still wait. If that is 0, the attempt counts as failed until it has `succeeded`.

        Counted first, or many attempts sent together would all be let through.
        """
        now, limits = self._now(), {_key(source, name): FREE_FOR_A_NAME, (source, None): FREE_FOR_A_SOURCE}
        counts, wait_s = {}, 0.0
        for key, free in limits.items():
            count, last = self._failures.get(key, (0, now))
            counts[key] = max(0, count - free * int((now - last) / _FORGET_S))
            if counts[key] >= free:
                wait_s = max(wait_s, last + min(2.0 ** min(counts[key] - free, 20), LONGEST_WAIT_S) - now)
        if wait_s > 0:
            return wait_s
        for key, count in counts.items():
            self._failures[key] = count + 1, now
            self._failures.move_to_end(key)
        while len(self._failures) > _MOST_COUNTS:
            self._failures.popitem(last=False)
        return 0.0

    def succeeded(self, source: str, name: str) -> None:
        """Forgives the failures with this name. Those with other names stay."""
        forgiven, _ = self._failures.pop(_key(source, name), (0, 0.0))
        if (source, None) in self._failures:
            count, last = self._failures[source, None]
            self._failures[source, None] = max(0, count - forgiven), last


def _key(source: str, name: str) -> tuple[str, str | None]:
    return source, folded(name)[:LONGEST_NAME]
