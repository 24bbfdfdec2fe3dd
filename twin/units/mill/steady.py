"""The train's steady state with every torque at its aim: where a run starts, and what a design asks for."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.schema import at_stage
from twin.units.mill.equations import chute, rolls
from twin.units.mill.equations.state import T_H
from twin.units.mill.parameters import MillParameters

FEED_T_H = 550.0
IMBIBITION_PCT = 300.0
FLAP_LIMITS_DEG = (-20.0, 30.0)
MOST_SPEED_M_S = 1.5


class Setting(NamedTuple):
    """How one mill is built."""

    compaction_kg_m3: float
    """At the design duty."""
    opening_m: float
    reabsorption: float


class SteadyMill(NamedTuple):
    """One mill of a steady train. Speed and flap are what it would take, whatever their limits."""

    compaction_kg_m3: float
    """Fibre per volume of the rolls' opening, in kg/m³."""
    speed_m_s: float
    """The surface speed of the rolls, in m/s."""
    flap_deg: float
    """The angle of the chute's flap, in degrees."""
    stage: rolls.Stage
    """The mill's part of the train's mass balance, as `equations.rolls.balance` gives it."""


def settings(parameters: MillParameters) -> list[Setting]:
    """Each mill's work opening, W = fibre flow / (L·V·C) at the design duty, and its reabsorption."""
    design, built = parameters.rolls, []
    for mill in range(parameters.mills):
        own, along = parameters.build(mill), mill / max(parameters.mills - 1, 1)
        fibre_kg_m2 = design.design_fibre_t_h / T_H / (own.width_m * own.design_speed_m_s)
        compaction = (1 - along) * design.first_compaction_kg_m3 + along * design.last_compaction_kg_m3
        reabsorption = (1 - along) * design.first_reabsorption + along * design.last_reabsorption
        compaction = at_stage(design.compaction_kg_m3, mill) or compaction
        built.append(Setting(compaction, fibre_kg_m2 / compaction, at_stage(design.reabsorption, mill) or reabsorption))
    return built


def pressing(parameters: MillParameters) -> rolls.Pressing:
    """How liquid and fibre part."""
    juice = parameters.juice
    return rolls.Pressing(juice.density_kg_m3, juice.mixing, juice.first_richness, juice.soak_kg_kg)


def chute_law(parameters: MillParameters, mill: int) -> tuple[float, float]:
    """α and β in the chute of a mill, counted from 0."""
    ratio = parameters.bagasse_density_ratio if mill else 1.0
    return ratio * parameters.cane.alpha_per_m, ratio * parameters.cane.beta_kg_m3


def chute_shape(parameters: MillParameters, flap_deg: float, mill: int = 0) -> chute.Shape:
    """The chute of a mill, counted from 0, with its flap at this angle."""
    built = parameters.build(mill)
    gap = chute.exit_gap(flap_deg, built.wall_angle_deg, built.height_m, built.top_gap_m)
    return chute.Shape(built.height_m, built.top_gap_m, gap, built.width_m)


def shut_flap_deg(parameters: MillParameters, mill: int) -> float:
    """Where the flap of a mill, counted from 0, meets its stop."""
    built = parameters.build(mill)
    return chute.flap_angle(chute.LEAST_GAP_M, built.wall_angle_deg, built.height_m, built.top_gap_m)


def starting_depth(parameters: MillParameters, mill: int = 0) -> float:
    """The depth of cane above the rolls of a mill, counted from 0: by `initial_height_m`, or half full."""
    height, built = at_stage(parameters.initial_height_m, mill), parameters.build(mill)
    return built.height_m / 2 if height is None else height - built.roll_radius_m


def crushing_t_h(parameters: MillParameters, inputs: Mapping[str, float]) -> float:
    """The crushing rate of these inputs. By default, that for which the train is sized."""
    return inputs.get("cane_feed_t_h", FEED_T_H * parameters.size)


def torque_aim_kn_m(parameters: MillParameters, inputs: Mapping[str, float], mill: int) -> float:
    """The torque aim of a mill, counted from 0. By default, its design torque."""
    return inputs.get(f"mill{mill + 1}_torque_aim_kn_m", at_stage(parameters.rolls.design_torque_kn_m, mill))


def at_height_aim(parameters: MillParameters, inputs: Mapping[str, float]) -> MillParameters:
    """The train with every chute that has no `initial_height_m` at its aim, if the inputs give one."""
    if "height_aim_m" not in inputs:
        return parameters
    lines = map(parameters.chute.aim_line, range(parameters.mills))
    heights = [
        at_stage(parameters.initial_height_m, mill) or gain * inputs["height_aim_m"] + offset
        for mill, (gain, offset) in enumerate(lines)
    ]
    return parameters.model_copy(update={"initial_height_m": heights})


def steady_state(
    parameters: MillParameters,
    feed_t_h: float = FEED_T_H,
    imbibition_pct: float = IMBIBITION_PCT,
    torques_kn_m: list[float] | None = None,
) -> list[SteadyMill]:
    """The speed, flap angle and mass balance of each mill in a steady train.

    The torque fixes the compaction, and the fibre rate then fixes the speed. The flap angle is the one that delivers
    this compaction. Torque and extraction are our own model, in `equations.rolls`.

    Parameters
    ----------
    parameters
        The train. Each chute is at `initial_height_m`, or half full.
    feed_t_h
        The crushing rate.
    imbibition_pct
        Water on fibre.
    torques_kn_m
        One torque for each mill. By default, its design torque.

    Returns
    -------
    A `SteadyMill` for each mill, from the first. Speeds and flap angles may lie beyond the actuators' limits.

    References
    ----------
    Ozkocak, Fu and Goodwin, "A nonlinear modelling approach to the sugar cane crushing process", equations 2 to 8, for
    the flap angle.
    """
    cane, design, built = parameters.cane, parameters.rolls, settings(parameters)
    rate = feed_t_h * cane.fibre_pct / 100 / design.design_fibre_t_h
    builds = [parameters.build(mill) for mill in range(parameters.mills)]
    packings = [
        rolls.packing_for(torque / own.design_torque_kn_m, rate, cane.hardness, own.torque_exponent, own.speed_share)
        for torque, own in zip(torques_kn_m or [own.design_torque_kn_m for own in builds], builds, strict=True)
    ]
    compactions = [packing * mill.compaction_kg_m3 for packing, mill in zip(packings, built, strict=True)]
    stages = rolls.balance(
        cane.fibre_pct / 100,
        cane.brix_pct / 100,
        imbibition_pct / 100,
        compactions,
        [mill.reabsorption for mill in built],
        pressing(parameters),
    )
    train = []
    for mill, stage in enumerate(stages):
        exit_kg_m2 = compactions[mill] * built[mill].opening_m * stage.feed / (cane.fibre_pct / 100)
        speed = builds[mill].design_speed_m_s * rate / packings[mill]
        train.append(SteadyMill(compactions[mill], speed, _flap_for(parameters, mill, exit_kg_m2), stage))
    return train


def steady_at(parameters: MillParameters, inputs: Mapping[str, float]) -> list[SteadyMill]:
    """The steady state at the operator's inputs. One that is left out has its default."""
    torques = [torque_aim_kn_m(parameters, inputs, mill) for mill in range(parameters.mills)]
    water_pct = inputs.get("imbibition_pct", IMBIBITION_PCT)
    return steady_state(at_height_aim(parameters, inputs), crushing_t_h(parameters, inputs), water_pct, torques)


def _flap_for(parameters: MillParameters, mill: int, exit_kg_m2: float) -> float:
    """The flap angle at which S1·d is as asked. At a given depth S1·d is linear in S1, so two points fix it."""
    built, depth = parameters.build(mill), starting_depth(parameters, mill)
    alpha, beta = chute_law(parameters, mill)

    def delivered(gap_m: float) -> float:
        shape = chute.Shape(built.height_m, built.top_gap_m, gap_m, built.width_m)
        return gap_m * chute.profile(0.0, depth, shape, alpha, beta)[1]

    gap = 1.0 + (exit_kg_m2 - delivered(1.0)) / max(delivered(2.0) - delivered(1.0), 1e-9)
    return chute.flap_angle(max(gap, chute.LEAST_GAP_M), built.wall_angle_deg, built.height_m, built.top_gap_m)
