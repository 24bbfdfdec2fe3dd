"""Fills the cache of machine code for a scenario, side by side in child processes. Run as a module, it is one of them.

The children only save time. Whatever one fails to compile, the plant compiles as it starts, and reports any error.
"""

import gc
import json
import logging
import queue
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing, suppress
from typing import Any, Literal

import numpy as np

from twin import compiler
from twin.children import Child, Parent, cores
from twin.engine import driver, exchange, kernels, rows
from twin.parsing.validation import validate
from twin.scenario import Scenario
from twin.scenario.plugins import unit_type
from twin.unit import AnyUnit

log = logging.getLogger("twin")

State = Literal["waiting", "compiling", "done", "failed"]
Progress = Mapping[str, State]
"""The state of each part that the cache lacks, by the words that people are told."""

_ENGINE = "the engine"
_LOOK_UP_S = 0.1

_Part = tuple[str, AnyUnit] | None
"""A unit with the name of its type, or None for the engine."""
_Change = tuple[str, State] | None
"""A part's new state, or None while there is none."""


def compile_ahead(
    scenario: Scenario, show: Callable[[Progress], None] = lambda _: None, stopping: Callable[[], bool] = lambda: False
) -> None:
    """Compiles what the cache lacks of the engine and the scenario's units, on all cores.

    `show` is told of every change. Once `stopping` is true, the children end and `KeyboardInterrupt` is raised.
    """
    if not (missing := _missing(scenario)):
        return
    progress: dict[str, State] = dict.fromkeys(missing, "waiting")
    compiler.announce(*missing)
    show(dict(progress))

    def look_up() -> None:
        if stopping():
            raise KeyboardInterrupt

    # One twin at a time, so that there are never more children than cores, and nothing is compiled twice.
    with compiler.taking_turns(look_up):
        missing = _missing(scenario)
        progress |= dict.fromkeys(progress.keys() - missing.keys(), "done")
        show(dict(progress))
        count = min(cores(), len(missing))
        with closing(_in_children(missing, count) if count > 1 else _here(missing)) as news:
            for change in news:
                look_up()
                if change is not None:
                    label, state = change
                    progress[label] = state
                    show(dict(progress))
                    if state == "done":
                        log.info("Compiled %d of %d: %s.", list(progress.values()).count("done"), len(progress), label)


def _missing(scenario: Scenario) -> dict[str, _Part]:
    """The largest first, so that no core is left with a long one at the end."""
    units = {spec.type: spec.nominal for spec in scenario.units.values() if not kernels.is_cached(spec.nominal)}
    parts: dict[str, _Part] = {}
    for name, unit in sorted(units.items(), key=lambda item: -compiler.size_of(item[1].model.step)):
        parts.setdefault(kernels.label_of(unit), (name, unit))
    own = driver.advance, exchange.refresh, exchange.write_floats, rows.gather
    return parts if all(compiler.is_cached(each, borrowing=True) for each in own) else {_ENGINE: None, **parts}


def _compile(unit: AnyUnit | None) -> State:
    with suppress(Exception):  # the plant will meet it again
        if unit is None:
            kernels.compiled_driver()
            exchange.Mirror(np.empty(0))
            exchange.Slots(np.empty(0), {})
            rows.gatherer()
        else:
            kernels.kernel_addresses(unit)
            with suppress(Exception), np.errstate(all="ignore"):
                unit.initial_tags({})  # only for the kernels that its start may have
        return "done"
    return "failed"


def _here(parts: Mapping[str, _Part]) -> Generator[_Change, None, None]:
    for label, part in parts.items():
        yield label, "compiling"
        yield label, _compile(part and part[1])


def _in_children(parts: Mapping[str, _Part], count: int) -> Generator[_Change, None, None]:
    waiting, news = deque(parts.items()), queue.Queue[_Change]()

    def keep_busy(child: Child) -> None:
        with suppress(IndexError):  # none is waiting
            while True:
                label, part = waiting.popleft()
                news.put((label, "compiling"))
                child.send(json.dumps(part and [part[0], _parameters(part[1])]).encode())
                answer = child.receive()
                news.put((label, answer["state"] if answer else "failed"))
                if not answer:
                    return

    with ExitStack() as stack:
        threads = []
        for _ in range(count):
            try:
                child = Child(__name__, [str(entry) for entry in sys.path])
            except OSError:  # no room for another process
                break
            stack.callback(child.stop)
            threads.append(threading.Thread(target=keep_busy, args=(child,), name="compiling", daemon=True))
            threads[-1].start()
        compiler.start_numba()  # meanwhile
        while any(thread.is_alive() for thread in threads) or not news.empty():
            try:
                yield news.get(timeout=_LOOK_UP_S)
            except queue.Empty:
                yield None


def _parameters(unit: AnyUnit) -> dict[str, Any]:
    return dict(unit.parameters.model_dump(mode="json", by_alias=True))


def _unit(type_name: str, parameters: dict[str, Any]) -> AnyUnit:
    kind = unit_type(type_name)
    return kind(validate(kind.Parameters, parameters))


def _main() -> None:
    parent = Parent().watch()
    sys.path[:] = parent.orders
    gc.disable()  # it lives for seconds
    while True:
        order, state = json.loads(parent.lines.get()), "failed"
        with suppress(Exception):  # such as a type that only the parent can import
            state = _compile(order and _unit(*order))
        parent.tell({"state": state})


if __name__ == "__main__":
    _main()
