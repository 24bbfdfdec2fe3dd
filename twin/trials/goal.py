"""What tuning and learning try to improve: a weighted sum of KPIs, each in its own better direction."""

import math
from collections.abc import Iterable, Mapping

from twin.errors import InputError
from twin.scenario import Scenario
from twin.trials.plan import chosen_kpis

Weights = Mapping[str, float] | Iterable[str]
"""Numbers by KPI, or a list of `KPI` and `KPI=NUMBER`."""


def chosen_goal(scenario: Scenario, unit: str, weights: Weights = ()) -> dict[str, float]:
    """Weights by `<unit>.<kpi>`, with the sign that makes more better. By default, those of the unit's type."""
    declared = scenario.units[unit].nominal
    first = [kpi.name for kpi in declared.kpis if kpi.better][:1] or ["outside_limits_fraction"]
    given = directed(scenario, unit, weights or declared.goal or first, 1.0)
    if not any(weight for _, weight in given.values()):
        raise InputError("Every weight is 0, so there is nothing to improve. Give one a weight.")
    return {name: sign * weight for name, (sign, weight) in given.items()}


def directed(scenario: Scenario, unit: str, numbers: Weights, default: float) -> dict[str, tuple[int, float]]:
    """For each KPI, 1 if more is better or else -1, and the number that was given with it."""
    if isinstance(numbers, Mapping):
        pairs: list[tuple[str, str | float]] = list(numbers.items())
    else:
        parts = [text.partition("=") for text in ([numbers] if isinstance(numbers, str) else numbers)]
        pairs = [(name, number if equals else default) for name, equals, number in parts]
    found = {}
    for name, number in pairs:
        ((full_name, kpi),) = chosen_kpis(scenario, unit, [name]).items()
        if kpi.better is None:
            raise InputError(f"{full_name} has no better direction, so it cannot be improved. Choose another KPI.")
        try:
            value = float(number)
        except (TypeError, ValueError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise InputError(
                f"{name}={number}: needs a number of 0 or more. The KPI knows that {kpi.better} is better."
            )
        found[full_name] = 1 if kpi.better == "higher" else -1, value
    return found
