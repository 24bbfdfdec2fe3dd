"""One run in this process, kept in memory."""

from collections.abc import Mapping
from typing import Any

from twin.scenario.load import ScenarioSource
from twin.simulation.result import Result
from twin.simulation.simulation import ControllerChoices, start


def simulate(
    scenario: ScenarioSource = "plant",
    *,
    seed: int = 0,
    controllers: ControllerChoices | None = None,
    duration: str | float | None = None,
    overrides: Mapping[str, Any] | None = None,
    plant: Mapping[str, Any] | None = None,
) -> Result:
    """Runs a scenario in this process, as fast as it goes, and keeps the result in memory.

    Parameters
    ----------
    scenario
        A shipped name, a file, a mapping or a loaded scenario.
    seed
        Decides every random draw. The same scenario and seed give the same result.
    controllers
        For each unit to change, a controller's name, `{"name": …, "settings": …}`, a `Controller` or its class.
    duration
        Plant time, in seconds or as text such as `"2 h"`. By default, the scenario's.
    overrides
        Values by path, as `--set` takes them, such as `{"washer.aim_c": 40}`.
    plant
        As `overrides`, but only the plant changes. The controllers keep the old values.

    Returns
    -------
    The series, events and KPIs of the run.

    Raises
    ------
    InputError
        If the scenario is wrong, has a live feed, or would not fit in memory.
    RunError
        If the run fails. It is a `ControllerError` if a controller is the cause.

    Examples
    --------
    >>> result = simulate("washer-homes", duration="10 min", controllers={"washer": "washer-pi"})
    >>> result.duration_s
    600.0
    """
    with start(
        scenario, seed=seed, controllers=controllers, duration=duration, overrides=overrides, plant=plant
    ) as simulation:
        simulation.advance()
        return simulation.result()
