"""The options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from twin.errors import InputError
from twin.parsing.draws import MAX_SEED

if TYPE_CHECKING:
    from twin.scenario import Scenario

    from ..console.tls import Tls
    from ..plc.ports import Ports
    from ..runs.run import RunOptions


ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A file, or a name from `twin list scenarios`.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Seed = Annotated[
    int,
    Option(
        min=0, max=MAX_SEED, metavar="N", show_default=True, help="The random seed. The same seed gives the same run."
    ),
]
Duration = Annotated[str | None, Option(metavar="TIME", help='Plant time to run, like "8 h".')]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Change a parameter or input, like washer.aim_c=40. May be repeated."),
]
Untold = Annotated[
    list[str] | None,
    Option("--plant", metavar="PATH=VALUE", help="As --set, but controllers keep the old value. May be repeated."),
]
Controllers = Annotated[
    list[str] | None,
    Option("--controller", metavar="UNIT=NAME", help="Give a unit another controller. May be repeated."),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the results. By default, a new one.")]
Csv = Annotated[bool, Option("--csv", help="Write series.csv too.")]
Report = Annotated[bool, Option(help="Write report.html.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]
Broker = Annotated[
    str | None,
    Option(envvar="TWIN_BROKER", metavar="URL", help="The broker: mqtt://host:port, mqtts://… or `embedded`."),
]
BrokerPort = Annotated[
    int | None,
    Option(min=0, max=65535, metavar="PORT", help="The embedded broker's port. By default 1883, or another if taken."),
]
Speed = Annotated[
    str | None, Option(metavar="N", help="How many times faster than real time, or `max`. By default 10.")
]
Host = Annotated[
    str,
    Option(
        envvar="TWIN_HOST", metavar="ADDRESS", help="The address to serve on. Any but loopback needs users or a token."
    ),
]
Port = Annotated[
    int | None,
    Option(
        "--port",
        min=0,
        max=65535,
        envvar="TWIN_PORT",
        metavar="PORT",
        help="The console's port. By default 8000, or another if taken.",
    ),
]
Browser = Annotated[bool, Option(help="Open the console in a browser.")]
PlantId = Annotated[
    str | None,
    Option(envvar="TWIN_PLANT_ID", metavar="ID", help="The plant's name in topics. By default, the scenario's."),
]
Deadline = Annotated[
    float | None,
    Option(min=0.01, max=86_400, metavar="SECONDS", help="Real time that a controller on the bus has to answer."),
]
Influx = Annotated[
    str | None,
    Option(envvar="TWIN_INFLUX", metavar="URL", help="InfluxDB to stream to. The token is TWIN_INFLUX_TOKEN."),
]
InfluxBucket = Annotated[
    str, Option(envvar="TWIN_INFLUX_BUCKET", metavar="NAME", help="InfluxDB's bucket or database.")
]


class Outputs(NamedTuple):
    """Where a run's results go."""

    out: Out = None
    csv: Csv = False
    broker: Broker = None
    plant_id: PlantId = None
    influx: Influx = None
    influx_bucket: Annotated[
        str | None,
        Option(envvar="TWIN_INFLUX_BUCKET", metavar="NAME", help="InfluxDB's bucket or database. By default, twin."),
    ] = None

    def run_options(self, **more: Any) -> "RunOptions":
        from ..runs.run import RunOptions

        return RunOptions(**self._asdict() | more)


class PlcPorts(NamedTuple):
    """Where PLCs and SCADA reach the plant."""

    opcua: Annotated[
        str | None, Option(envvar="TWIN_OPCUA", metavar="PORT", help="Serve OPC UA on PORT, or on ADDRESS:PORT.")
    ] = None
    modbus: Annotated[
        str | None, Option(envvar="TWIN_MODBUS", metavar="PORT", help="Serve Modbus TCP on PORT, or on ADDRESS:PORT.")
    ] = None
    modbus_allow: Annotated[
        str | None,
        Option(envvar="TWIN_MODBUS_ALLOW", metavar="LIST", help="The only Modbus clients, like 10.0.0.7,10.0.1.0/24."),
    ] = None

    def ports(self) -> "Ports | None":
        from ..plc.ports import Ports

        return Ports.parse(*self)


class Serving(NamedTuple):
    """Where the console is served."""

    host: Host = "127.0.0.1"
    port: Port = None
    browser: Browser = True
    tls_cert: Annotated[
        Path | None, Option(envvar="TWIN_TLS_CERT", metavar="FILE", help="A certificate (PEM), to serve HTTPS.")
    ] = None
    tls_key: Annotated[
        Path | None, Option(envvar="TWIN_TLS_KEY", metavar="FILE", help="The certificate's key, if in another file.")
    ] = None

    def tls(self) -> "Tls | None":
        from ..console.tls import Tls

        if self.tls_key is not None and self.tls_cert is None:
            raise InputError("--tls-key needs --tls-cert too.")
        return None if self.tls_cert is None else Tls(self.tls_cert, self.tls_key)


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Offers the fields of each argument that is a named tuple as options, and hands the command the tuple."""
    own = inspect.signature(command).parameters
    groups = {name: each.annotation for name, each in own.items() if hasattr(each.annotation, "_fields")}

    @wraps(command)
    def gathering(**given: Any) -> None:
        gathered = {name: group(*map(given.pop, group._fields)) for name, group in groups.items()}
        command(**given, **gathered)

    parts = [inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]] for name in own]
    offered = [each.replace(kind=each.KEYWORD_ONLY) for part in parts for each in part]
    vars(gathering)["__signature__"] = inspect.Signature(offered)
    gathering.__annotations__ = {each.name: each.annotation for each in offered}
    return gathering


def scenario_from(
    name: str,
    duration: str | None = None,
    settings: list[str] | None = None,
    controllers: list[str] | None = None,
    plant: list[str] | None = None,
    *,
    limits: bool = True,
) -> "Scenario":
    """The scenario that these options describe. With `limits`, it warns of a duty that the equipment cannot do."""
    from twin.scenario import load_scenario
    from twin.scenario.layers import assignment

    untold = dict(assignment(text, "--plant") for text in plant or ())
    scenario = load_scenario(name, duration=duration, plant=untold, **changes_from(settings, controllers))
    if limits:
        scenario.warn_of_limits()
    if scenario.feeds:
        from twin.simulation.idle_feeds import warn_of_idle_feeds

        warn_of_idle_feeds(scenario)
    return scenario


def changes_from(settings: list[str] | None, controllers: list[str] | None) -> dict[str, Any]:
    """`--set` and `--controller` as the `overrides` and `controllers` of a scenario or a drill."""
    from twin.scenario.layers import assignment

    chosen = {}
    for text in controllers or ():
        unit, equals, controller = (part.strip() for part in text.partition("="))
        if not (unit and equals and controller):
            raise InputError(f"--controller {text}: needs the form UNIT=NAME, like washer=washer-p.")
        chosen[unit] = controller
    overrides = dict(assignment(text, "--set") for text in settings or ())
    return {"overrides": overrides, "controllers": chosen}
