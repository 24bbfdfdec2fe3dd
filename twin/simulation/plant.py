"""A plant: the engine, with the extensions that its scenario calls for."""

from collections.abc import Sequence
from typing import Any

from twin.alarms.handling import Alarms
from twin.engine.core import Engine
from twin.engine.extension import Extension
from twin.estimation.estimator import Estimator
from twin.feeds.switchboard import Switchboard
from twin.scenario import Scenario
from twin.simulation.saved_start import first_snapshot


class Plant(Engine):
    """An `Engine` with alarms, the scenario's feeds and its estimator, and then any further `extensions`."""

    def __init__(
        self, scenario: Scenario, seed: int = 0, *, extensions: Sequence[Extension] = (), **options: Any
    ) -> None:
        standard: list[Extension] = [Alarms()]
        if scenario.feeds:
            standard.append(Switchboard(scenario))
        if scenario.estimator:
            standard.append(Estimator(scenario.estimator))
        if scenario.state is not None and options.get("snapshot") is None:
            options["snapshot"] = first_snapshot(scenario, scenario.state)
        super().__init__(scenario, seed, extensions=[*standard, *extensions], **options)
