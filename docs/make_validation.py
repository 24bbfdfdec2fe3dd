"""Writes docs/validation.md: the text of validation.md.tmpl, with every figure of ours worked out afresh."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, StrictUndefined

import twin
from twin.design import ask
from twin.scenario import reference
from twin.units.bath.equations.slab import series_degree
from twin.units.rinser import Fabric, Rinser, RinserParameters
from twin.units.rinser.equations.transfer import distribution, transfer_per_s

PAGE = Path(__file__).with_name("validation.md")
CASES = Path(__file__).parents[1] / "tests" / "reference"
UNITS = ("scour", "rinser", "mill", "washer", "bath", "utilities")


class Row(NamedTuple):
    """A figure from elsewhere beside ours. They agree if ours is in its range, or `within` this of it."""

    what: str
    theirs: float | tuple[float, float]
    ours: float
    within: float = 0.0
    why: str = ""
    """Why they differ, or else why their agreement proves nothing."""
    bound: tuple[float, float] | None = None
    """For a figure that differs, the range of ours that `why` accounts for."""

    @property
    def stands(self):
        """A reason excuses only the difference that it explains."""
        return bool(self.agrees or (self.why and self.bound and self.bound[0] <= self.ours <= self.bound[1]))

    @property
    def agrees(self):
        return np.min(self.theirs) - self.within <= self.ours <= np.max(self.theirs) + self.within


SET = "We chose our constants to fit this figure"


def settled(unit, duration, inputs=None, controller="manual", **parameters):
    """Every tag at the end of a run."""
    entry = {"parameters": parameters, "inputs": inputs or {}, "controller": controller}
    scenario = {"duration": duration, "record_every": duration, "instruments": "ideal", "units": {unit: entry}}
    return {name.partition(".")[2]: values[-1] for name, values in twin.simulate(scenario).series.items()}


def scour():
    bound, steady = ask("scour", "monolayer"), ask("scour", "steady")
    yield Row("Grease to detergent in a monolayer", 525, bound["monolayer_ratio"], 2)
    yield Row(
        "Molecules on a globule",
        4.02e4,
        bound["molecules"],
        50,
        "A misprint. The paper's next line uses 4.02 × 10⁸",
        (4.015e8, 4.025e8),
    )
    why = "We chose our recipe and our wools to come near this figure"
    for kind, wool, ratio in (("greasy", "merino", 6), ("clean", "crossbred", 12), ("best", "lambswool", 20)):
        ours = ask("scour", "monolayer", overrides={"scour.wool": wool})["present_ratio"]
        yield Row(
            f"Grease to detergent in practice, {kind} wool (our {wool})",
            ratio,
            ours,
            0.15 * ratio,
            why,
            (0.75 * ratio, 1.25 * ratio),
        )
    yield Row("Grease in bowl 1 (%)", (1.5, 2), steady["bowls"][0]["total_grease_g_l"] / 10, why=SET)
    clean_pct = settled("scour", 60)["clean_wool_kg_h"] / 15
    yield Row("Clean yield of tested Australian wool, not from the paper (%)", (62.7, 65.3), clean_pct, why=SET)
    yield Row("COD of the effluent, not from the paper (g/L)", (0, 120), steady["effluent_cod_g_l"])
    slow = ask("scour", "stability")["slow_eigenvalue_per_h"]
    yield Row("Slower eigenvalue of the nonlinear model (/h)", (-math.inf, 0), slow)


def rinser():
    def on_rig(fabric, temp_c, speed_m_min):
        p, thickness_mm, passes = RinserParameters(), Fabric.named(fabric).thickness_mm, speed_m_min / 60 / 2.4
        m = distribution(temp_c)
        return transfer_per_s(temp_c, m, passes, thickness_mm, p.yarn_resistance_s, p.film_resistance_s)

    steady = Rinser(RinserParameters()).steady()
    yield Row("n at 20 °C and 10 m/min, poplin (/s)", (0.01, 0.2), on_rig("poplin", 20, 10), why=SET)
    why = "At this extreme, our fit is a little above the paper's range"
    yield Row(
        "n at 80 °C and 100 m/min, Java print (/s)",
        (0.01, 0.2),
        on_rig("java-print", 80, 100),
        why=why,
        bound=(0.2, 0.25),
    )
    yield Row("Time for poplin over Java print", 2, on_rig("java-print", 20, 40) / on_rig("poplin", 20, 40), 0.1, SET)
    why = "Our machine removes more, because it is long enough to bring heavy fabric to pH 9"
    yield Row("Caustic removed by two vessels (%)", 99, steady["vessel2_removal_pct"], 0.5, why, (99.5, 99.99))
    yield Row("pH of the leaving fabric", 9, steady["exit_ph"], 0.5, SET)
    ph = ask("rinser", "water", efficiency=0.99)["exit_ph"]
    yield Row(
        "pH after 99 % removal", 12, ph, 0.3, "1 % of 220 g/L is 0.055 mol/L. pH 12 takes 99.7 % or more", (12.6, 12.8)
    )


def mill():
    balance = ask("mill", "balance")
    yield Row("Density of prepared cane (kg/m³)", 450, ask("mill", "chute")["profile"][0]["density_kg_m3"], 5, SET)
    why = "The paper gives an average of real mills. Our law of extraction is assumed"
    yield Row("Sugar not extracted (%)", 2.4, 100 - balance["extraction_pct"], 0.1, why, (2.4, 2.9))
    yield Row(
        "The value of that sugar at 550 t/h (AUD/h)",
        700,
        balance["loss_per_h"],
        25,
        "This follows from the row above",
        (700, 700 * 2.9 / 2.4),
    )
    slope = ask("mill", "chute", CASES / "mill-chute" / "scenario.yaml")["mass_slope_kg_m"]
    why = "Equation 13 is misprinted. Ours is the slope of the paper's equation 11"
    yield Row(
        "∂M/∂h in `mill-chute`, by equation 13, whose brackets are unclear (kg/m)",
        (459, 564),
        slope,
        1,
        why,
        (594, 606),
    )


def washer():
    table = ask("washer", "water", overrides={"washer.load.water_kg": 2}, final_water_kg=35)
    yield Row("Table 2, hot water (kg)", 26.6, table["hot_kg"], 0.05)
    yield Row("Table 2, cold water (kg)", 1.4, table["cold_kg"], 0.05)
    for sink, printed in zip(table["heat_sinks"], (300, 210, 250, 19, 13, 79, -1675, 174, 630), strict=True):
        yield Row(f"Table 2, {sink['part']} (kJ)", printed, sink["heat_kj"], 1.5)
    example = {"washer.aim_c": 38, "washer.hot_supply_c": 55, "washer.cold_slug_l": 2}
    edge = ask("washer", "envelope", overrides=example, sinks="load", final_water_kg=23)
    why = "The paper's two figures and the slug add up to 21 kg, but its own balance needs 23 kg"
    yield Row("Section 4.1.3, most water in the load (kg)", 4.5, edge["most"], 0.05, why, (7.3, 7.5))
    yield Row("Section 4.1.3, hot water (kg)", 14.5, edge["hot_kg"], 0.05, why, (13.5, 13.7))
    for what, load, printed, within in (
        ("damp towels", "damp-towels", 4.5, 0.05),
        ("the same at r = 0.5 /m", {"like": "damp-towels", "wetting_depth_m": 2}, 4, 0.5),
        ("the same at r = 2 /m", {"like": "damp-towels", "wetting_depth_m": 0.5}, 7, 0.5),
        ("dry towels", "towels", 5.6, 0.1),
        ("damp sheets", {"like": "damp-sheets", "wetting_depth_m": 1 / 1.4}, 11, 0.5),
    ):
        ours = ask("washer", "saturation", overrides={"washer.load": load})["saturation_min"]
        yield Row(f"Time to saturate, {what} (min)", printed, ours, within)
    for load, bound in (("towels", (-4.5, -2)), ("sheets", (-8, -2))):
        series = twin.simulate(CASES / f"washer-{load}" / "scenario.yaml").series
        why = "The paper judges the spray during the fill. We judge the temperature at which the wash settles"
        yield Row(
            f"Error of the paper's controller with {load} (K)",
            (-2, 2),
            series["washer.settled_temp_c"][-1] - 45,
            why=why,
            bound=bound,
        )


def bath():
    time, cost = ask("bath", "time"), ask("bath", "cost")
    yield Row("Time to a degree of 0.35 (s)", 457.5, time["time_s"], 0.05)
    yield Row("Cost of that wash", 6.635, time["cost"], 0.0005)
    yield Row("Best soak number", 1.867, cost["best_soak_number"], 0.0005)
    yield Row("Time at that soak number (s)", 934, cost["best_time_s"], 0.5)
    yield Row("Cost at that soak number", 5.031, cost["best_cost"], 0.0005)


def slab():
    """The worst relative error of the numerical washing degree over 20 readings, by the span of those readings."""
    for duration_s in (0.2, 20, 3600):
        scenario = {"duration": duration_s, "record_every": duration_s / 20, "units": {"bath": {}}}
        series = twin.simulate(scenario).series
        exact = [series_degree(time_s / 2400, 1) for time_s in series["time_s"][1:]]
        yield duration_s / 20, duration_s, np.abs(series["bath.washing_degree"][1:] / exact - 1).max()


def against_runs():
    """Each steady answer, beside a run that starts somewhere else and is left to settle."""
    dose = ask("scour", "dose", wool="merino")
    inputs = {name: dose[name] for name in ("detergent1_kg_h", "detergent2_kg_h", "draw1_l_h", "draw2_l_h")}
    run = settled("scour", "48 h", inputs, wool="merino", start="clean")
    for what, tag in (("residual grease (%)", "residual_grease_pct"), ("bowl 1 (g/L)", "bowl1_total_grease_g_l")):
        yield Row(f"`scour dose`, {what}. 48 h from clean water", dose[tag], run[tag], 1e-3 * dose[tag])
    for question, varied in (("water", "water_l_min"), ("speed", "speed_m_min")):
        found = ask("rinser", question)
        run = settled("rinser", "24 h", {"water_l_min": 60, varied: found[varied]}, start="clean")
        yield Row(f"`rinser {question}`, exit pH. 24 h from a clean machine", found["exit_ph"], run["exit_ph"], 1e-3)
    duty = {"cane_feed_t_h": 500, "imbibition_pct": 250}
    balance = ask("mill", "balance", overrides={f"mill.{name}": value for name, value in duty.items()})
    run = settled("mill", "1 h", duty, "mill-decoupled")
    for what, name, tag in (("extraction", "extraction_pct", ""), ("moisture", "moisture_pct", "bagasse_")):
        yield Row(f"`mill balance`, {what} (%). 1 h under `mill-decoupled`", balance[name], run[tag + name], 0.01)
    water = ask("washer", "water", overrides={"washer.aim_c": 40}, sinks="unit")
    duties = {"hot_duty": water["hot_duty"], "cold_duty": 1 - water["hot_duty"]}
    run = settled("washer", "35 min", duties, valves="averaged", air_loss_w_k=0, sump={"reopen_kg": 4.9})
    yield Row("`washer water`, temperature (°C). One wash with no loss to the room", 40, run["sump_temp_c"], 0.1)
    took_s = twin.simulate("bath-wash", duration="10 min").kpis["bath.time_to_target_s"]
    yield Row("`bath time` (s). `bath-wash`", ask("bath", "time")["time_s"], took_s, 0.1)


def reference_cases():
    """For each case, the values compared, and the worst miss as a share of its tolerance."""
    for case in sorted(CASES.iterdir()):
        series = twin.simulate(case / "scenario.yaml").series
        rows = list(csv.DictReader((case / "expected.csv").read_text(encoding="utf-8").splitlines()))
        ours = [np.interp(float(row["time_s"]), series["time_s"], series[row["tag"]]) for row in rows]
        misses = [abs(got - float(row["value"])) / float(row["tolerance"]) for got, row in zip(ours, rows, strict=True)]
        yield case.name, len(rows), max(misses)


def origins():
    """For each unit, the names of its parameters by the origin of their defaults."""
    for name in UNITS:
        entries = reference.parameters(twin.load_scenario({"units": {name: {}}}).units[name].nominal)
        known = [entry["name"] for entry in entries if entry["origin"] != "assumed"]
        yield name, len(entries) - len(known), len(entries), known


def figures():
    """All that the page shows."""
    sections = (scour, rinser, mill, washer, bath, slab, against_runs, reference_cases, origins)
    convergence = ask("rinser", "efficiency", ntu=3, ratio=1)
    return {section.__name__: list(section()) for section in sections} | {"convergence": convergence}


def number(value, digits=4):
    if isinstance(value, tuple):
        return f"under {value[1]:g}" if value[0] == -math.inf else f"{value[0]:g} to {value[1]:g}"
    return f"{value:.{digits}g}"


def page(found):
    environment = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    environment.filters["number"] = number
    return environment.from_string(PAGE.with_suffix(".md.tmpl").read_text(encoding="utf-8")).render(found)


if __name__ == "__main__":
    PAGE.write_text(page(figures()), encoding="utf-8")
