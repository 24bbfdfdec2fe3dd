"""`twin up`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..output import quiet_stdout, stop_signal
from ..summary import print_summary

app = typer.Typer()


@app.command()
@options.grouped
def up(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO", help="A file or a shipped name. By default, plant.")
    ] = None,
    speed: options.Speed = None,
    seed: options.Seed = 0,
    duration: options.Duration = None,
    settings: options.Settings = None,
    plant: options.Untold = None,
    controller: options.Controllers = None,
    resume: Annotated[Path | None, typer.Option(metavar="RUN", help="Continue a run that stopped or crashed.")] = None,
    cap: Annotated[
        float | None, typer.Option(min=1, metavar="MB", help="Limit the record's size by dropping its oldest rows.")
    ] = None,
    gateway: Annotated[
        str | None,
        typer.Option(metavar="TOPIC", help="Stand in for a real plant: publish its readings on this MQTT topic."),
    ] = None,
    as_json: options.Json = False,
    broker_port: options.BrokerPort = None,
    deadline: options.Deadline = None,
    *,
    outputs: options.Outputs,
    serving: options.Serving,
    plc: options.PlcPorts,
) -> None:
    """Start a live twin, with its console and its controllers over MQTT. It runs until stopped, or for --duration."""
    from twin.errors import InputError
    from twin.parsing.times import milliseconds
    from twin.scenario.check import starting_now

    if resume and (scenario or seed or settings or plant or controller or outputs.out or outputs.plant_id):
        raise InputError("--resume takes the scenario, seed, folder and id from the record. Leave those options out.")
    with quiet_stdout():
        # Limits are looked for once the run is open, since that may take the compiler.
        described = scenario or "plant", duration, settings, controller, plant
        resolved = None if resume else options.scenario_from(*described, limits=False)
        from ...runs.gateway import publish_as_gateway
        from ...runs.live import DEFAULT_SPEED, LiveTwin, parse_speed
        from ...runs.resume import resumed_run
        from ...runs.run import Run
        from ..serving import serve

        pace = DEFAULT_SPEED if speed is None else parse_speed(speed)
        until_ms = None if duration is None else milliseconds(duration)
        broker = outputs.broker or (None if resume else "embedded")
        cap_bytes = None if cap is None else int(cap * 1e6)
        chosen = outputs.run_options(
            broker=broker, broker_port=broker_port, deadline_s=deadline, cap_bytes=cap_bytes, ports=plc.ports()
        )
        with stop_signal() as stop:
            if resolved is None:
                run = resumed_run(resume or Path(), chosen, until_ms, stop)
            else:
                run = Run(starting_now(resolved), seed, chosen, live=True, stop=stop)
            twin = LiveTwin(run, pace, until_ms)
            if gateway is not None:
                publish_as_gateway(twin, gateway)
            serve(twin, serving, lambda: None if resolved is None else resolved.warn_of_limits())
    print_summary(run, as_json)
