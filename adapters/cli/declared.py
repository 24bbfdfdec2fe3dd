"""The twin that `twin serve --start` keeps running."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from twin.errors import InputError

from . import options

if TYPE_CHECKING:
    from ..server.twins import Declared


class Start(NamedTuple):
    """`--start`, and the options of `twin up` that describe its twin."""

    start: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="Keep a twin of this scenario running. A restart resumes its run."),
    ] = None
    speed: options.Speed = None
    seed: options.Seed = 0
    settings: options.Settings = None
    plant: options.Untold = None
    controller: options.Controllers = None
    plant_id: options.PlantId = None
    broker_port: options.BrokerPort = None
    deadline: options.Deadline = None

    def declared(self, folder: Path, plc: options.PlcPorts) -> "Declared | None":
        """The scenario is looked for from the present folder, then in the served one."""
        from twin.parsing.document import plain, read_document

        from ..folders import slug
        from ..runs.live import parse_speed
        from ..server.twins import Declared

        if self.start is None:
            flags = {"settings": "set"}
            for name in (name for name, value in (self._asdict() | plc._asdict()).items() if value):
                raise InputError(f"--{flags.get(name, name).replace('_', '-')} is for the twin of --start. Give both.")
            return None
        plc.ports()
        if self.speed is not None:
            parse_speed(self.speed)
        files = (Path(place, self.start + ending) for place in (Path(), folder) for ending in ("", ".yaml", ".yml"))
        file = None
        with suppress(OSError):
            file = next((each for each in files if each.is_file()), None)
        scenario = options.scenario_from(str(file or self.start), None, self.settings, self.controller, self.plant)
        # Not the resolved scenario: an upgrade may change a default or a shipped file, and must not end the run.
        written = self.start if file is None else plain(read_document(file))
        return Declared(
            name=self.plant_id or slug(scenario.name),
            scenario=scenario,
            seed=self.seed,
            speed=self.speed,
            recipe=[written, self.settings or [], self.plant or [], self.controller or []],
            options={"broker_port": self.broker_port, "deadline_s": self.deadline, "ports": list(plc)},
        )
