"""`twin train`, `twin make-drill` and `twin attempts`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError

from ... import options
from ...output import print_json, quiet_stdout, results, stop_signal

app = typer.Typer()

Attempts = Annotated[
    Path, typer.Option("--attempts", envvar="TWIN_ATTEMPTS", metavar="DIR", help="The folder that keeps the attempts.")
]


@app.command()
@options.grouped
def train(
    drill: Annotated[str, typer.Argument(metavar="DRILL", help="A file, or a name from `twin list drills`.")],
    trainee: Annotated[
        str | None, typer.Option(metavar="NAME", help="The trainee's name. At the console, by default your login.")
    ] = None,
    alone: Annotated[bool, typer.Option("--alone", help="Practise without an instructor. You may pause.")] = False,
    actions: Annotated[
        str | None,
        typer.Option(metavar="WHICH", help="Score an answer with no browser: `none`, `model`, `recorded` or a file."),
    ] = None,
    verify: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=1000,
            metavar="SEEDS",
            help="Check on this many seeds that the model answer passes, and guessing fails.",
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=64, metavar="N", help="Processes for --verify. By default, one a core.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=options.MAX_SEED,
            metavar="N",
            help="The random seed. By default a new one, or 0 with no browser.",
        ),
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="N", help="How many times faster than real time. By default, as the drill says."),
    ] = None,
    duration: options.Duration = None,
    settings: options.Settings = None,
    controller: options.Controllers = None,
    attempts: Attempts = Path("attempts"),
    as_json: options.Json = False,
    broker_port: options.BrokerPort = None,
    *,
    outputs: options.Outputs,
    serving: options.Serving,
    plc: options.PlcPorts,
) -> None:
    """Run a drill: the trainee gets a briefing, works at the console, and gets a scored debrief."""
    from twin.training import load_drill

    from . import session

    if verify and (actions or trainee or outputs.out or outputs.csv):
        raise InputError(
            "--verify plays its own actions and keeps nothing. Leave out --actions, --trainee, --out, --csv."
        )
    if workers and not verify:
        raise InputError("--workers is for --verify. Leave it out.")
    if (verify or actions is not None) and (alone or speed):
        raise InputError(
            "--alone and --speed are for the console, and --actions and --verify use none. Leave them out."
        )
    with quiet_stdout():
        loaded = load_drill(drill, duration=duration, **options.changes_from(settings, controller))
        steps = None if actions is None else session.chosen_steps(loaded, actions)
    if verify:
        from .verifying import print_verification

        print_verification(loaded, range(seed or 0, (seed or 0) + verify), workers, as_json)
        return
    from ....runs.run import Run
    from ....training.attempt_run import AttemptRun
    from ....training.attempts import AttemptStore

    live = steps is None
    plant_id = outputs.plant_id or "training"  # the drill's name could give its fault away
    chosen = outputs.run_options(report=live, broker_port=broker_port, plant_id=plant_id, ports=plc.ports())
    changes = [
        f"Run with {each}." for each in (*([duration] if duration else ()), *(settings or ()), *(controller or ()))
    ]
    with quiet_stdout(), stop_signal() as stop:
        run = Run(loaded.scenario, session.chosen_seed(seed, live), chosen, live=live, stop=stop)
        attempt_run = AttemptRun(
            loaded, run, AttemptStore(attempts), session.chosen_trainee(trainee, live), tuple(changes), trainee is None
        )
        attempt = (
            session.at_console(attempt_run, speed, alone, serving)
            if steps is None
            else session.scripted(attempt_run, steps)
        )
    session.print_attempt(attempt_run, attempt, as_json)


@app.command("make-drill")
def drill_from_run(
    run: options.RunFolder,
    at: Annotated[
        str,
        typer.Option(
            metavar="TIME", help='When to start: a plant time like "2 h 10 min", or a time of day like 14:10.'
        ),
    ],
    duration: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The drill's length. By default the rest of the run, up to 2 h; less for a fast unit."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new file. By default, one in drills/.")] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The title that the trainee sees.")] = None,
    as_json: options.Json = False,
) -> None:
    """Write a drill that starts at a moment of a recorded run, and meets the upsets that followed."""
    from ....training.from_run import make_drill

    with quiet_stdout():
        made = make_drill(run, at, out, duration=duration, title=title)
    if as_json:
        print_json({"path": str(made.path.resolve()), "notes": made.notes})
        return
    for note in made.notes:
        results.print(note)
    results.print(f"\nWrote {made.path}. Edit its briefing and objectives, or try it: twin train {made.path} --alone")


@app.command("attempts")
def list_attempts(
    trainee: Annotated[str | None, typer.Argument(metavar="TRAINEE", help="List each attempt of one trainee.")] = None,
    drill: Annotated[str | None, typer.Option(metavar="NAME", help="Only this drill.")] = None,
    attempts: Attempts = Path("attempts"),
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one row for each attempt to a new file.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show the trainees' attempts at drills, and their progress."""
    from ....training.attempts import AttemptStore
    from . import session

    kept = session.chosen_attempts(AttemptStore(attempts), trainee, drill)
    if csv is not None:
        session.export_attempts(kept, csv)
    session.print_attempts(kept, each=trainee is not None, as_json=as_json)
