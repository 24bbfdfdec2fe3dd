"""What `twin trial` and `twin tune` share: their options and their workers."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from twin.errors import InputError, RunError

from ...output import messages

if TYPE_CHECKING:
    from twin.trials.workers import Workers

    from ....trials import TrialFolder


UnitName = Annotated[
    str | None, Option("--unit", "-u", metavar="UNIT", help="The unit to control, if the scenario has several.")
]
WorkerCount = Annotated[
    int | None, Option("--workers", metavar="N", help="Processes on this machine. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, Option(envvar="TWIN_SCHEDULER", metavar="URL", help="A Dask scheduler to use, like tcp://host:8786.")
]
SensorFaults = Annotated[
    list[str] | None,
    Option(
        "--sensor-fault",
        metavar="TAG=FAULT",
        help="`stuck`, `dead`, `bias:SIZE` or `drift:SIZE`. `dead@1h+20min` gives a start and length. May be repeated.",
    ),
]
Guards = Annotated[
    list[str] | None,
    Option(
        "--guard",
        metavar="KPI=MARGIN",
        help="Disqualify for a loss over MARGIN, like 0.5 or `2%`. `none` drops all. May be repeated.",
    ),
]
BusDelay = Annotated[str | None, Option(metavar="TIME", help="Plant time by which every command arrives late.")]
BusLoss = Annotated[float, Option(metavar="SHARE", help="The chance, 0 to 1, that any one message is lost.")]
StepDeadline = Annotated[
    float | None, Option(metavar="SECONDS", help="Real time after which a step counts as hung. By default 10.")
]


class Conditions(NamedTuple):
    """The faults that the runs meet, and where they run."""

    sensor_fault: SensorFaults = None
    bus_delay: BusDelay = None
    bus_loss: BusLoss = 0.0
    deadline: StepDeadline = None
    workers: WorkerCount = None
    scheduler: Scheduler = None

    def arguments(self) -> dict[str, Any]:
        faults = {"sensor_faults": self.sensor_fault or (), "bus_delay": self.bus_delay or 0, "bus_loss": self.bus_loss}
        return faults | {"deadline_s": self.deadline}


@contextmanager
def chosen_workers(conditions: Conditions) -> Iterator["Workers"]:
    """The workers that the options ask for. They end with the block, also at SIGTERM."""
    from twin.trials.workers import LocalWorkers

    from ....trials import Cluster

    count, scheduler = conditions.workers, conditions.scheduler
    if scheduler and count is not None:
        raise InputError("--workers counts local processes, and a cluster has its own. Give it or --scheduler.")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Cluster(scheduler) if scheduler else LocalWorkers(count) as workers:
            yield workers
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def telling_how_to_resume(folder: "TrialFolder") -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, RunError):
        if folder.runs_kept:
            messages.print(f"{folder.runs_kept} runs are kept. To resume, give the same command --out {folder.path}")
        raise
