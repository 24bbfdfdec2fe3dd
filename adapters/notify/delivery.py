"""Addresses, and the delivery of one message by a courier."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from twin.children import Child
from twin.errors import InputError

from ..secrets import secret

OFF = "none"
"""As an address, it turns a recipient off on purpose."""
LIMIT_S = 60.0
_COURIER = "twin.adapters.notify.courier"


class Message(NamedTuple):
    title: str
    body: str


class Delivery:
    """Begins at once, and never keeps its maker waiting."""

    def __init__(self, orders: Callable[[], Mapping[str, Any]]) -> None:
        self.problem: str | None = None
        """Why it failed. It never holds the address."""
        self.done, self._over = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, args=(orders,), name="delivery", daemon=True)
        self._thread.start()

    @classmethod
    def of(cls, variable: str, compose: Callable[[], Message]) -> "Delivery":
        """Even `compose` is called in the delivery's own thread."""
        return cls(lambda: {"variable": variable, **compose()._asdict()})

    def outcome(self) -> str | None:
        """Waits, and gives the `problem`."""
        self.done.wait()
        return self.problem

    def cancel(self) -> None:
        self._over.set()
        self._thread.join()

    def _run(self, orders: Callable[[], Mapping[str, Any]]) -> None:
        answers: list[dict[str, Any] | None] = []

        def listen() -> None:
            answers.append(courier.receive())
            self._over.set()

        try:
            courier = Child(_COURIER, orders())
            threading.Thread(target=listen, daemon=True).start()
            self._over.wait(LIMIT_S)
            late = {"problem": f"the receiver did not finish within {LIMIT_S:g} s"}
            self.problem = ((answers or [late])[0] or {"problem": "the process that sends it has failed"})["problem"]
            courier.stop()
        except Exception as error:  # noqa: BLE001 - whatever it was, the message has not gone
            self.problem = f"it could not be prepared ({type(error).__name__})"
        finally:
            self.done.set()


def in_use(variables: Iterable[str]) -> list[str]:
    """The variables that are not turned off. An address that is missing or malformed is refused."""
    used = []
    for variable in variables:
        if "://" in os.environ.get(f"{variable}_FILE", ""):  # the error of reading it would repeat it
            raise InputError(f"{variable}_FILE must name a file. An address goes into {variable}.")
        address = (secret(variable) or "").strip()
        if not address:
            raise InputError(
                f"The scenario's `notify` needs an address in {variable}, or in a file that {variable}_FILE names. "
                f"To run without these messages, set it to {OFF}."
            )
        used += [] if address.lower() == OFF else [variable]
    if used and (problem := Delivery(lambda: {"check": used}).outcome()):
        raise InputError(problem if problem.startswith("TWIN_") else f"The addresses cannot be checked: {problem}.")
    return used
