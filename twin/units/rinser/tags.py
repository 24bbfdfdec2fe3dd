"""The rinser's tags, instruments and alarms."""

from collections.abc import Mapping
from dataclasses import replace

from twin.tags import Alarm, Input, Instrument, RegisterOrder, Tag
from twin.units.rinser.parameters import Fabric, RinserParameters
from twin.units.rinser.sizing import AIM_C, SPEED_M_MIN, WATER_L_MIN, Sizing, sizing

_EXACT = Instrument()
_THERMOMETER = Instrument(noise=0.05, lag_s=10, drift=0.15, resolution=0.1)

_LOW_WATER = Alarm(
    below=8,
    deadband=2,
    delay_s=60,
    only_while="running",
    cause="The water valve has failed or was left shut, or a controller trusts a probe that reads low.",
    consequence="Caustic builds up along the machine and reaches the exit.",
    action="Take the water to manual and open it, or stop the fabric.",
)
_CAUSTIC = Alarm(
    above=2.0,
    deadband=0.4,
    delay_s=60,
    cause="Too little water for this fabric and speed, a worn squeeze roll, or cold baths.",
    consequence="The last vessel cannot neutralise what reaches it, and the exit pH rises.",
    action="Check the probe against the exit pH and the vessel before. Then raise the water or slow the fabric.",
)
_STEAM_SHORT = Alarm(
    below=66,
    deadband=2,
    delay_s=120,
    cause="The steam has failed, or cannot keep up with the water.",
    consequence="The fabric holds its caustic longer, and the exit pH rises.",
    action="Check the aim and the other baths first. If the steam has failed, slow the fabric or raise the water.",
)
_COLD_WATER = Alarm(
    below=52,
    deadband=2,
    delay_s=120,
    cause="The hot-water tank is short.",
    consequence="The last vessel rinses more slowly, and the others take more steam.",
    action="Cut the draw of hot water across the plant, and slow the fabric if the exit pH rises.",
)


def rinser_tags(parameters: RinserParameters, duty: Mapping[str, float]) -> list[Tag]:
    """Every tag and input of a rinser of this build, at the first inputs that `duty` gives."""
    speed_m_min = duty.get("speed_m_min", 0.0) or SPEED_M_MIN
    size = sizing(parameters, speed_m_min)
    return [
        *_rinsing(parameters),
        *_fabric(parameters.fabric, speed_m_min, size),
        *_vessels(parameters, size, duty.get("bath_aim_c", AIM_C)),
        *_profile(parameters),
        *_inputs(size.water),
    ]


def _rinsing(parameters: RinserParameters) -> list[Tag]:
    limit, cold_c = parameters.exit_ph_limit, parameters.cold_supply_c
    fresh_c = round(cold_c + parameters.hot_water_share * (parameters.hot_supply_c - cold_c))
    full_kw = max(parameters.steam_kw if parameters.vessel_steam_kw is None else sum(parameters.vessel_steam_kw), 1)
    alkaline = Alarm(
        above=limit,
        priority="medium",
        deadband=0.15,
        delay_s=60,
        only_while="running",
        cause="A heavier or thicker fabric, a higher speed, too little water, or cold baths.",
        consequence="The fabric is off-spec: it yellows in the dryer and dyes unevenly.",
        action="Slow the fabric, which acts at once, and raise the water, in manual if the controller does not.",
    )
    return [
        Tag(
            "exit_ph",
            "pH",
            "pH of the leaving fabric, as a cooled sample reads",
            6,
            14,
            instrument=Instrument(noise=0.02, lag_s=30, drift=0.04, resolution=0.01),
            normal=(min(8.0, limit - 1), limit),
            alarms=(alkaline,),
        ),
        Tag("exit_caustic_g_l", "g/L", "Total base in the leaving fabric's liquor, as NaOH", 0, 1),
        Tag("entry_caustic_g_l", "g/L", "Caustic in the entering fabric's liquor", 0, 300),
        Tag("effluent_caustic_g_l", "g/L", "Total base in the effluent, as NaOH", 0, 150),
        Tag("effluent_ph", "pH", "pH of the effluent", 6, 15),
        Tag("water_l_kg", "L/kg", "Fresh water for each kg of entering fabric, or 0 in a stop", 0, 20, normal=(2, 10)),
        Tag(
            "water_temp_c",
            "°C",
            "Temperature of the fresh water",
            0,
            100,
            instrument=_THERMOMETER,
            normal=(fresh_c - 8, fresh_c + 4),
            alarms=(replace(_COLD_WATER, below=min(_COLD_WATER.limit, fresh_c - 5)),),
        ),
        Tag(
            "steam_kw",
            "kW",
            "Heat from steam",
            0,
            full_kw,
            instrument=Instrument(noise=full_kw / 500, resolution=full_kw / 250),
        ),
        Tag("transfer_per_s", "1/s", "Transfer units per second in the middle compartment", 0, 0.25),
    ]


def _fabric(first: Fabric, speed_m_min: float, size: Sizing) -> list[Tag]:
    types = (*Fabric.names(), "other")
    return [
        Tag("running", "", "Whether the fabric moves", 0, 1, instrument=_EXACT, states=("stopped", "running")),
        Tag(
            "fabric_speed_m_min",
            "m/min",
            "Speed of the fabric",
            0,
            3 * speed_m_min,
            instrument=Instrument(resolution=0.1),
        ),
        Tag("fabric_kg_h", "kg/h", "Dry fabric entering", 0, 2000 * size.water),
        Tag("fabric_type", "", "The entering fabric", 0, len(types) - 1, instrument=_EXACT, states=types),
        Tag("fabric_width_m", "m", "Width on the fabric's ticket", 0, max(4, 2 * first.width_m), instrument=_EXACT),
        Tag(
            "fabric_weight_g_m2",
            "g/m²",
            "Weight on the fabric's ticket",
            0,
            max(500, 2 * first.weight_g_m2),
            instrument=_EXACT,
        ),
        Tag(
            "fabric_thickness_mm",
            "mm",
            "Thickness on the fabric's ticket",
            0,
            max(1, 2 * first.thickness_mm),
            instrument=_EXACT,
        ),
        Tag("fabric_pickup_l_kg", "L/kg", "Pick-up on the fabric's ticket", 0, 2, instrument=_EXACT),
        Tag("entry_pickup_l_kg", "L/kg", "Liquor that the entering fabric really carries", 0, 2),
    ]


def _vessels(parameters: RinserParameters, size: Sizing, aim_c: float) -> list[Tag]:
    count, steam_kw, stronger = (
        parameters.vessels_in_use,
        parameters.steam_by_vessel_kw(),
        max(size.last_conductivity, 1),
    )
    caustic = replace(_CAUSTIC, above=stronger * _CAUSTIC.limit, deadband=stronger * _CAUSTIC.deadband)
    steam_short = replace(_STEAM_SHORT, below=aim_c - (AIM_C - _STEAM_SHORT.limit))
    tags = []
    for index in range(count):
        name, number, last = f"vessel{index + 1}", index + 1, index == count - 1
        # Each probe is ranged for what its vessel holds, and errs in proportion.
        span = 10.0 * stronger if last else 100.0 * size.conductivity[index]
        span = 600.0 if index == 0 else min(max(float(f"{span:.2g}"), 10.0), 600.0)
        heated = steam_kw[index] > 0
        tags += [
            Tag(
                f"{name}_conductivity_ms_cm",
                "mS/cm",
                f"Conductivity of the water leaving vessel {number}, at its own temperature",
                0,
                span,
                at=("vessel_conductivity_ms_cm", index),
                instrument=Instrument(noise=span / 2000, lag_s=10, drift=span / 1000, resolution=span / 10_000),
                normal=(0.2, 1.5 * stronger) if last and index else None,
                alarms=(caustic,) if last and index > 1 else (),
            ),
            Tag(
                f"{name}_temp_c",
                "°C",
                f"Temperature of the water leaving vessel {number}",
                0,
                100,
                at=("vessel_temp_c", index),
                instrument=_THERMOMETER,
                normal=(aim_c - 7, aim_c + 5) if heated else (aim_c - 17, aim_c),
                alarms=(steam_short,) if heated and index == 0 else (),
            ),
            Tag(
                f"{name}_removal_pct",
                "%",
                f"Share of the caustic that is out of the fabric after vessel {number}",
                0,
                100,
                at=("vessel_removal_pct", index),
            ),
            Tag(
                f"{name}_fabric_ph",
                "pH",
                f"pH of the fabric after vessel {number}",
                6,
                15,
                at=("vessel_fabric_ph", index),
            ),
        ]
    return tags


def _profile(parameters: RinserParameters) -> list[Tag]:
    vessel = parameters.by_compartment([*range(1, parameters.vessels_in_use + 1)])
    return [
        Tag(
            f"{place}{index + 1}_caustic_g_l",
            "g/L",
            f"Total base in {where} compartment {index + 1} (vessel {vessel[index]}), as NaOH",
            0,
            220,
            at=(f"{place}_caustic_g_l", point),
        )
        for place, where in (("bath", "the bath of"), ("fabric", "the fabric's liquor after"))
        for point, index in enumerate(parameters.profile())
    ]


def _inputs(size: float) -> list[Tag]:
    """The valve grows with the duty, and never shrinks."""
    return [
        Input(
            "water_l_min",
            "L/min",
            "Fresh water into the last compartment",
            0,
            2000 * max(size, 1),
            default=size * WATER_L_MIN,
            lag_s=5,
            instrument=Instrument(noise=0.2 * size, drift=0.2 * size, resolution=0.1 * size),
            normal=(12 * size, 120 * size),
            alarms=(replace(_LOW_WATER, below=size * _LOW_WATER.limit, deadband=size * _LOW_WATER.deadband),),
        ),
        Input(
            "speed_m_min",
            "m/min",
            "Set speed of the fabric",
            0,
            300,
            default=SPEED_M_MIN,
            owner="operator",
            rate_per_s=2,
        ),
        Input("bath_aim_c", "°C", "Aim of the heated baths' thermostats", 5, 98, default=AIM_C, owner="operator"),
    ]


# Modbus addresses follow from this order, so a new tag goes at the end.
REGISTER_ORDER = RegisterOrder(
    "water_l_min speed_m_min bath_aim_c exit_ph water_temp_c steam_kw running fabric_speed_m_min fabric_type "
    "fabric_width_m fabric_weight_g_m2 fabric_thickness_mm fabric_pickup_l_kg exit_caustic_g_l entry_caustic_g_l "
    "effluent_caustic_g_l effluent_ph water_l_kg transfer_per_s fabric_kg_h entry_pickup_l_kg",
    "vessel#_conductivity_ms_cm vessel#_temp_c vessel#_removal_pct vessel#_fabric_ph",
)
