"""What is uncertain in a real hot-water tank."""

from twin.shadowing import Readings, Shadowing, StateEstimate
from twin.units.utilities.events import UtilitiesVariables


def utilities_shadowing() -> Shadowing:
    """The estimator corrects the tank's temperature, and a real meter gives its draw."""
    tank = StateEstimate("tank_c", spread=5, noise=5, relative=False, high=100)
    return Shadowing(
        soft_sensors=("tank_temp_c",),
        uncertain=(tank,),
        follow=_follow,
        in_step=("metered", "metered_l_h"),
        ignored=("hot_draw_l_h",),
    )


def _follow(now: UtilitiesVariables, real: Readings, before: Readings) -> None:
    now.state.metered, now.state.metered_l_h = int("hot_draw_l_h" in real), max(real.get("hot_draw_l_h", 0.0), 0.0)
