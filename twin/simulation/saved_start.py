"""The first snapshot of a plant whose scenario has a saved state."""

import copy
import logging
from typing import Any

from twin import compatibility
from twin.engine.link import SilentLink
from twin.engine.running import RunningUnit
from twin.scenario import Scenario
from twin.scenario.state import SavedState
from twin.simulation.carry_over import carry_over, layout_of


def first_snapshot(scenario: Scenario, state: SavedState) -> dict[str, Any]:
    """The state for today's code. A controller that the scenario has changed starts afresh."""
    if not state.fitted:
        state.fitted.update(_for_today(scenario, state))
    snapshot = copy.deepcopy(state.fitted)
    for name, spec in scenario.units.items():
        loop, chosen = snapshot["loops"][name], {"name": spec.controller.name, "settings": spec.controller.settings}
        if any(loop[key] != value for key, value in chosen.items()):
            loop.update(chosen, controller=None, reset=True)
    return snapshot


def _for_today(scenario: Scenario, state: SavedState) -> dict[str, Any]:
    units = {name: RunningUnit(spec, 0, scenario.ideal, lambda _: None) for name, spec in scenario.units.items()}
    layouts = {name: layout_of(each) for name, each in units.items()}
    if (state.release, state.layouts) == (compatibility.release(), layouts):
        return state.snapshot
    snapshot, notes = carry_over(
        scenario, 0, state.snapshot, state.layouts, state.estimated, connect=lambda _, name, __: SilentLink(name)
    )
    logging.getLogger("twin").warning(
        "Version %s saved the state of %s, with other code. Check its limits again. %s",
        *(state.release, scenario.name, " ".join(notes)),
    )
    return snapshot
