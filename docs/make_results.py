"""Writes results.md: each advanced controller against its best simple rival, on seeds that tuned neither.

The trials are kept in a folder, by default `trials/results`. One that is there is read, and not made again.
"""

import math
import re
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import twin
from twin.adapters.trials import TrialFolder
from twin.adapters.trials.condition_map import condition_map, lead_kpi
from twin.adapters.trials.findings import guard_rows, headline, ranking
from twin.adapters.trials.wording import Row, cautions, listing, rows_of, scale_of
from twin.scenario.plugins import checked_settings, controller_type
from twin.trials.arms import spelled_out
from twin.trials.statistics import paired
from twin.trials.verdicts import compare
from twin.trials.workers import LocalWorkers

DOCS = Path(__file__).parent
FIRST_SEED = 50_000
TUNED_MILL = "mill-decoupled,height_gain=0.05332,height_integral_s=526.3,torque_gain=0.1436,torque_integral_s=2.616"


class Trial(NamedTuple):
    """A trial to make. The rival is the first arm, and the advanced controller the second."""

    scenario: str
    arms: list[str]
    runs: int
    duration: str | None = None


SCOUR = ["scour-fixed,extra_kg_t=0", "scour-observer", "scour-fixed"]
RINSER = ["rinser-recipe", "rinser-entu", "rinser-fixed", "rinser-pi"]
WASHER = ["washer-pi,lead_k=2.8", "washer-adaptive", "washer-cascade", "washer-adaptive,probes=2", "washer-p"]
TRIALS = {
    "scour": Trial("scour-shift", SCOUR, 30),
    "rinser": Trial("rinser-shift", RINSER, 30),
    "mill": Trial("mill-shift", ["mill-decoupled", "mill-mpc", TUNED_MILL], 8),
    "washer": Trial("washer-homes", WASHER, 30),
}
STRESS_TRIALS = {
    "scour": Trial("scour-shift", SCOUR[:2], 6),
    "rinser": Trial("rinser-shift", RINSER[:2], 6, "4 h"),
    "mill": Trial("mill-shift", [TUNED_MILL, "mill-mpc"], 6, "1 h"),
    "washer": Trial("washer-homes", WASHER[:4], 20, "4 h"),
}
# The first KPI of each unit's goal, in words.
LEADS = {"scour": "Detergent", "rinser": "Water", "mill": "Deviation of the torque", "washer": "Temperature error"}
PROBE_RUNS = 20
POSITIONS = ("sump", "sill", "mixing_chamber")
PROBE_KPIS = ("washer.in_band_fraction", "washer.settled_error_k", "washer.scalded_fraction")


def table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def stem(label):
    """An arm's name, without the settings that were tuned for it."""
    return label.partition(",")[0] + ",probes=2" * ("probes=2" in label)


def in_code(text, result):
    """A sentence of the trial's own, with its arms and KPIs set as code."""
    names = {*result.controllers, *map(result.plan.short, result.plan.judged)}
    pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.sub(rf"(?<![\w-])({pattern})(?![\w-])", r"`\1`", text)


def command(result, name):
    plan = result.plan
    words = ["twin", "trial", plan.scenario.name, *(word for label in result.controllers for word in ("-c", label))]
    words += ["--runs", str(result.runs), "--seed", str(plan.seeds.start), *["--stress"] * bool(result.conditions)]
    if plan.scenario.duration_ms != twin.load_scenario(TRIALS[name].scenario).duration_ms:
        words += ["--duration", f"{plan.scenario.duration_ms / 3_600_000:g}h"]
    return f"```sh\n{shlex.join(words)}\n```"


def saving(result, kpi):
    """The advanced controller's change in a KPI as a share of the rival's: the mean, its interval and the median."""
    rival, own = result.by_kpi.kpis[kpi][:2]
    both = ~np.isnan(rival + own)
    rival, own = rival[both], own[both]
    # The rival's mean is uncertain too, so the share's interval is that of a ratio (by the delta method).
    ratio = own.mean() / rival.mean()
    half = paired(ratio * rival, own).high / rival.mean()
    change, low, high, median = (
        f"{100 * (each - 1):+.1f}".replace("-0.0", "0.0").replace("-", "−")
        for each in (ratio, ratio - half, ratio + half, np.median(own / rival))
    )
    return f"{change} %", f"{low} to {high}", f"{median} %"


def stresses_by_outcome(stressed):
    found = {word: [] for word in ("better", "not shown", "worse", "disqualified")}
    for condition, result in stressed.conditions.items():
        found[result.outcomes[0].outcome].append(condition)
    return found


def summary_row(name, result, stressed):
    change, interval, _ = saving(result, lead_kpi(result))
    outcome = result.outcomes[0].outcome
    gain = f"{LEADS[name]} **{change}** ({interval})<br>Cost {saving(result, f'{name}.cost')[0]}"
    gain += f"<br>Outcome: **{outcome}**" * (outcome != "better")
    found = stresses_by_outcome(stressed)
    losses = [
        f"**{word.capitalize()}** in {len(found[word])} of {len(stressed.conditions)}: {', '.join(found[word])}"
        for word in ("worse", "disqualified")
        if found[word]
    ]
    no_loss = f"No loss was shown in {len(stressed.conditions)} stresses"
    return [f"[`{result.controllers[1]}`](#{name})", gain, "<br>".join(losses) or no_loss]


def summary(units):
    return [
        "# Results",
        "This page compares each advanced controller with its **rival**: the best simple controller that we could "
        "make. **The results are from the twin, and not from a real plant.** The advanced controllers use equations "
        "of the same form as the twin's, so expect smaller gains on your plant.",
        table(
            ["Controller", "What you gain (95 % interval)", "Where it fails under stress"],
            [summary_row(name, *pair) for name, pair in units.items()],
        ),
        "The [stresses](trials.md#sweeps-and-stresses) are failed sensors, a poor bus, and a plant far from nominal. "
        "**Worse** means worse than the rival on the unit's goal. **Disqualified** means that the controller lost a "
        "[guard](trials.md#guards-and-outcomes) on production, quality or safety. Costs use assumed prices, and "
        "include spoiled product, which is most of the washer's saving.",
        "## How to read the tables",
        "- In a table of KPIs, the first column of figures is the rival's mean. Each other column has that "
        "controller's mean, its [verdict](trials.md#reading-a-verdict) if it has one, and Δ.\n"
        "- Δ is the mean difference from the rival on the same seeds, with its 95 % interval. Verdicts are corrected "
        "for the number of comparisons, so an interval can exclude zero without a verdict.\n"
        "- `compute_time_s` is the wall time of the controller's steps in one run. It depends on the machine's load.\n"
        "- “Not shown” does not mean equal. The stresses have too few seeds to settle many of their guards.\n"
        "- In a table of stresses, the change is the advanced controller's difference from the rival. The outcome "
        "depends on the whole goal, so a controller that uses more to keep the product in spec can be better.\n"
        "- Where the rival itself loses a guard, compared with its runs without the stress, matching it proves little.",
    ]


def cell(row):
    if not row.comparison.differing_pairs:
        return "identical"
    verdict = f" **{row.verdict}**" if row.comparison.differs else ""
    return f"{row.amount(row.comparison.mean)}{verdict}<br>Δ {row.signed(row.comparison.difference)} ({row.interval})"


def kpi_table(result):
    arms = range(1, len(result.controllers))
    by_arm = [{row.name: row for row in rows_of(result, result.controllers[arm])} for arm in arms]
    guards = [{each.scale.name: each for each in guard_rows(result, arm)} for arm in arms]
    rows = []
    for name, first in by_arm[0].items():
        title = f"`{name}`" + f" ({first.unit})" * bool(first.unit)
        cells = [cell(own[name]) if name in own else "no value" for own in by_arm]
        if name in guards[0]:
            title += f"<br>Guard, margin {guards[0][name].allowed}"
            cells = [f"{text}<br>Guard {own[name].check.state}" for text, own in zip(cells, guards, strict=True)]
        rows.append([title, first.amount(first.comparison.baseline_mean), *cells])
    rows.append(["`compute_time_s`", *(f"{seconds:.2g}" for seconds in result.compute_time_s)])
    return table(["KPI", *(f"`{label}`" for label in result.controllers)], rows)


def stress_map(stressed):
    lead, rows = scale_of(stressed, lead_kpi(stressed)), []
    for row in condition_map(stressed):
        own = row.cells[0]
        notes = [fault[0].upper() + fault[1:] for fault in own.faults]
        notes += [f"Guard open: {listing(own.open_guards)}"] * bool(own.open_guards and not own.faults)
        notes += [f"The rival itself loses {listing(row.baseline_loses)}"] * bool(row.baseline_loses)
        outcome = f"**{own.outcome}**" if own.outcome in ("disqualified", "worse") else own.outcome
        alarms = ", ".join(f"`{name}` ({each.seeds})" for name, each in sorted(row.result.alarms[1].items()))
        change = own.lead.change if own.lead else "no value"
        rows.append([row.name, outcome, row.baseline_mean, change, alarms, in_code(". ".join(notes), stressed)])
    rival = f"Rival's `{lead.name}`" + f" ({lead.unit})" * bool(lead.unit)
    return table(
        ["Condition", "Outcome", rival, "Change", f"Alarms raised (on how many of {stressed.runs} seeds)", "Notes"],
        rows,
    )


def findings(result, arm):
    """The trial's own sentence about an arm, as a list with one clause on each line."""
    opening, _, rest = headline(result, arm)[0].removesuffix(".").partition(": ")
    lines = [f"{clause[0].upper()}{clause[1:]}." for clause in rest.split("; ")] + cautions(result, arm)
    return in_code("\n".join([f"{opening}:\n", *(f"- {line}" for line in lines)]), result)


def unit_section(name, result, stressed):
    rival, own = stressed.controllers[:2]
    counts = ", ".join(f"{len(names)} {word}" for word, names in stresses_by_outcome(stressed).items())
    median = saving(result, lead_kpi(result))[2]
    parts = [
        f"## {name.capitalize()}",
        f"[The controllers' page](controllers/{name}.md) says how each works, and how it was tuned.",
        command(result, name),
        findings(result, 1),
        f"On the median seed, its change in `{result.plan.short(lead_kpi(result))}` is {median}.",
        *(findings(result, arm) for arm in range(2, len(result.controllers))),
        in_code(ranking(result) or "", result),
        kpi_table(result),
        f"### {name.capitalize()} under stress",
        f"The outcomes of `{own}` against `{rival}` are: {counts}.",
        command(stressed, name),
        stress_map(stressed),
    ]
    # The full name is too long for a sentence or a heading of a table. It stands in the commands.
    return [part.replace(f"`{TUNED_MILL}`", "`mill-decoupled` (tuned)") for part in parts if part]


def probe_arms():
    """By position, the arms in the table of the washer's manual, without settings that are the defaults."""
    manual = (DOCS / "controllers/washer.md").read_text(encoding="utf-8")
    arms = {position: [] for position in POSITIONS}
    for position, arm in re.findall(r"^\| [12] \| `(\w+)` \| `(washer-[^`]+)` \|$", manual, re.M):
        entry = spelled_out(arm)
        kind = controller_type(entry["name"])
        default = checked_settings(kind, entry.get("settings", {})) == checked_settings(kind, {})
        arms[position].append(entry["name"] if default else arm)
    return arms


def probe_section(results):
    arms = {}
    for position, result in results.items():
        columns = [list(result.plan.kpis).index(name) for name in PROBE_KPIS]
        for arm, label in enumerate(result.controllers):
            arms[stem(label), position] = result.values[arm][:, columns]
    singles = [name for name, position in arms if position == "sill"]
    moves = [((name, "sump"), (name, position)) for name in singles for position in POSITIONS[1:]]
    seconds = [
        (("washer-pi", "sump"), ("washer-cascade", "sump")),
        (("washer-adaptive", "sump"), ("washer-adaptive,probes=2", "sump")),
    ]
    rows = probe_rows(arms, [*moves, *seconds], results["sump"].plan.kpis)
    answers = []
    for name in singles:
        sill, chamber = (in_words(rows[(name, "sump"), (name, position)]) for position in POSITIONS[1:])
        answers.append([f"`{name}`", sill, chamber, *(in_words(rows[each]) for each in seconds if each[0][0] == name)])
    headers = ["Controller", "From the sump to the sill", "From the sump to the mixing chamber", "A second probe"]

    lines = []
    for name, position in sorted(arms, key=lambda key: [each for each, _ in arms].index(key[0])):
        pair = next((pair for pair in rows if pair[1] == (name, position)), None)
        means = np.nanmean(arms[name, position], axis=0) * (100, 1, 100)
        cells = [cell(row) for row in rows[pair]] if pair else [f"{mean:.4g}" for mean in means]
        against = "" if pair is None else "the sump" if pair in moves else f"`{pair[0][0]}`"
        lines.append([f"`{name}`", position.replace("_", " "), against, *cells])
    return [
        "## Where the washer's probe should go, and what a second one is worth",
        "Each controller is [tuned for each position](controllers/washer.md#where-the-probe-goes-and-what-a-second-one-"
        f"is-worth), and runs in the same {results['sump'].runs} households. With a second probe, `washer-pi` becomes "
        "`washer-cascade`. The verdicts are corrected for all these comparisons together. "
        "The first table shows only the significant changes, and the second has all the figures.",
        table(headers, [[*answer, "not tried"][: len(headers)] for answer in answers]),
        table(["Controller", "Probe", "Against", "In band (%)", "Settled error (K)", "Scalded (%)"], lines),
    ]


def probe_rows(arms, pairs, declared):
    """Each pair has a baseline of its own, so they go to `compare` side by side, as the KPIs of one trial."""
    kpis = {f"{number} {name}": declared[name] for number in range(len(pairs)) for name in PROBE_KPIS}
    values = np.concatenate([np.stack([arms[first], arms[second]]) for first, second in pairs], axis=2)
    rows = [Row(kpis[each.kpi], each.kpi.partition(".")[2], each) for each in compare(("", ""), kpis, values)]
    return {pair: rows[number * len(PROBE_KPIS) :][: len(PROBE_KPIS)] for number, pair in enumerate(pairs)}


def in_words(rows):
    """What a change does to the washes in band, the error and the scalding, as far as that is shown."""
    wordings = ("in band {} points", "error {} K", "scalded {} points")
    phrases = [
        f"{words.format(row.signed(row.comparison.difference))} ({row.verdict})"
        for row, words in zip(rows, wordings, strict=True)
        if row.comparison.differs
    ]
    return "; ".join(phrases) or "no difference shown"


def stored_or_made(folder, workers, trial, **options):
    kept = TrialFolder(folder, report=False)
    if (folder / "trial.json").is_file():
        return kept.read()
    print(folder.name, *trial.arms, file=sys.stderr)
    options |= {"controllers": trial.arms, "runs": trial.runs, "duration": trial.duration}
    return twin.trial(trial.scenario, seed=FIRST_SEED, workers=workers, folder=kept, **options)


def page(folder, workers):
    units = {
        name: (
            stored_or_made(folder / name, workers, trial),
            stored_or_made(folder / f"{name}-stress", workers, STRESS_TRIALS[name], stress=True),
        )
        for name, trial in TRIALS.items()
    }
    probes = {
        position: stored_or_made(
            folder / f"washer-probe-{position}",
            workers,
            Trial("washer-homes", arms, PROBE_RUNS),
            overrides={"washer.probe_position": position},
        )
        for position, arms in probe_arms().items()
    }
    whole = [*(each for pair in units.values() for each in pair), *probes.values()]
    everything = [part for each in whole for part in (each, *each.conditions.values())]
    total, failures = (
        sum(map(count, everything)) for count in (lambda r: math.prod(r.values.shape[:2]), lambda r: r.failures)
    )
    parts = [
        *summary(units),
        *(part for name, pair in units.items() for part in unit_section(name, *pair)),
        *probe_section(probes),
        "## Method",
        "A seed is one shift, or for the washer one household. Each seed draws the plant's uncertain parameters within "
        f"±15 % of the nominal values that the controllers get. The seeds start at {FIRST_SEED}, and none of them was "
        "used for tuning. The mill has two rivals: its default PI settings on whole shifts, and "
        "[tuned settings](controllers/mill.md#tuning) under stress.",
        f"These figures come from {total:,} runs with Plant Twin {twin.__version__}, of which {failures} failed. "
        "`make results` writes this page from the trials in `trials/results`, and first runs any that are missing. "
        "Empty that folder after you change a model or a controller.",
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    with LocalWorkers() as pool:
        text = page(Path(sys.argv[1]) if sys.argv[1:] else DOCS.parent / "trials/results", pool)
    (DOCS / "results.md").write_text(text, encoding="utf-8")
