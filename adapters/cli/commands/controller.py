"""`twin controller`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError

from ..output import stop_signal

app = typer.Typer()


@app.command()
def controller(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name, file.py:Class, module:Class or file.fmu.")],
    unit: Annotated[str, typer.Option("--unit", metavar="UNIT", help="The unit to control.")],
    broker: Annotated[
        str, typer.Option(envvar="TWIN_BROKER", metavar="URL", help="The MQTT broker, like mqtt://host:1883.")
    ],
    plant_id: Annotated[
        str | None,
        typer.Option(
            envvar="TWIN_PLANT_ID", metavar="ID", help="The plant to control. By default, the first that asks."
        ),
    ] = None,
    setting: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of the controller. May be repeated.")
    ] = None,
) -> None:
    """Run one controller as its own process. Start the twin with `--controller UNIT=remote`."""
    from twin.scenario.layers import assignment
    from twin.scenario.plugins import anchored, checked_settings, controller_type

    from ...mqtt.address import BrokerAddress
    from ...mqtt.host import ControllerHost
    from ...mqtt.protocol import check_level

    name, settings = anchored(name, Path()), dict(assignment(text, "--setting") for text in setting or ())
    kind = controller_type(name)
    try:
        if settings:
            checked_settings(kind, settings)
    except InputError as error:
        raise InputError(f"--setting {error}") from None
    plant = plant_id and check_level(plant_id, "a plant's id")
    host = ControllerHost(name, check_level(unit, "a unit"), BrokerAddress.parse(broker), plant, settings)
    with stop_signal() as stop:
        host.serve(stop)
