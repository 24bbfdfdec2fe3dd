"""The debrief's plots. Lines differ in dash and weight as well as colour, so that they survive a grey printer."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from twin.scenario.wording import label
from twin.tags import Input, Tag
from twin.training import Drill
from twin.training.objectives import Keep
from twin.training.performance import Performance
from twin.training.playing import Move

from ..reports.plots import COLOURS, INK, inline_svg, plot, time_scale
from .attempts import Attempt
from .timeline import Entry


class Line(NamedTuple):
    label: str
    colour: str
    dash: str
    """A name that Matplotlib and CSS both know."""
    width: float


LINES = (
    Line("This attempt", COLOURS[0], "solid", 1.9),
    Line("Model answer", COLOURS[2], "dashed", 1.3),
    Line("Doing nothing", COLOURS[6], "dotted", 1.3),
)
_BAND, _UPSET, _ALARM = "#e4f1ea", COLOURS[4], "#b3261e"
_MOST_UPSET_MARKS = 30


def lines_of(drill: Drill) -> tuple[Line, ...]:
    """`LINES`, with the label that is true of this drill's answer."""
    return LINES if drill.has_model_answer else (LINES[0], LINES[1]._replace(label="As recorded"), LINES[2])


def trend_plots(
    drill: Drill, performances: Sequence[Performance], entries: Sequence[Entry]
) -> list[tuple[str, Markup]]:
    """A caption and a plot for each of the drill's trends, with one line for each of `LINES`."""
    scale, axis = _time_axis(drill)
    upsets = [entry.time_s for entry in entries if entry.kind == "upset"][:_MOST_UPSET_MARKS]
    plots = []
    for name in drill.trends:
        caption, shown = _caption(drill, name), _declared(drill, name).seen.shown
        with plot() as axes:
            for order, (line, each) in enumerate(zip(LINES, performances, strict=True)):
                times, values = each.series["time_s"] / scale, shown(each.series[name])
                axes.plot(times, values, color=line.colour, linestyle=line.dash, linewidth=line.width, zorder=3 + order)
            bands = [each for each in drill.objectives if isinstance(each, Keep) and each.keep == name]
            for edge in (edge for band in bands for edge in (band.above, band.below) if edge is not None):
                axes.axhline(shown(edge), color=_ALARM, linewidth=0.7)
            if states := _declared(drill, name).states:
                axes.set_yticks(range(len(states)), states)
            low, high = axes.get_ylim()
            for band in bands:
                during = band.start / scale, (band.until or drill.end_s) / scale
                edges = (
                    low if band.above is None else shown(band.above),
                    high if band.below is None else shown(band.below),
                )
                axes.fill_between(during, *edges, color=_BAND, linewidth=0, zorder=0)
            for time_s in upsets:
                axes.axvline(time_s / scale, color=_UPSET, linewidth=0.9)
            axes.set(xlim=(drill.start_s / scale, drill.end_s / scale), ylim=(low, high), xlabel=axis)
            plots.append((caption, inline_svg(axes, caption)))
    return plots


def timeline_plot(drill: Drill, entries: Sequence[Entry], model: Sequence[Move]) -> Markup:
    """Upsets, alarms, the trainee's actions and the model answer's, each in a lane."""
    scale, axis = _time_axis(drill)
    lanes = {
        "Model" if drill.has_model_answer else "Recorded": (
            [move.action.time_ms / 1000 for move in model if move.refusal is None],
            LINES[1].colour,
            "s",
        ),
        "Actions": ([entry.time_s for entry in entries if entry.kind == "action"], LINES[0].colour, "o"),
        "Alarms": ([entry.time_s for entry in entries if entry.kind == "alarm"], _ALARM, "^"),
        "Upsets": ([entry.time_s for entry in entries if entry.kind == "upset"], _UPSET, "D"),
    }
    with plot(10.0, 1.6) as axes:
        for lane, (times, colour, marker) in enumerate(lanes.values()):
            places = [time_s / scale for time_s in sorted(set(times))]
            axes.plot(places, [lane] * len(places), marker, color=colour, markersize=5, clip_on=False)
        axes.set_yticks(range(len(lanes)), list(lanes))
        axes.set(xlim=(drill.start_s / scale, drill.end_s / scale), ylim=(-0.6, len(lanes) - 0.6), xlabel=axis)
        return inline_svg(axes, "When the upsets, alarms and actions came")


def progress_plot(history: Sequence[Attempt]) -> Markup:
    """The score of each attempt, against the pass mark."""
    with plot() as axes:
        numbers = range(1, len(history) + 1)
        axes.plot(numbers, [attempt.score for attempt in history], "o-", color=LINES[0].colour, clip_on=False)
        axes.axhline(history[-1].pass_mark, color=INK, linewidth=0.7, linestyle="dashed")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(ylim=(0, 100), xlabel="Attempt")
        return inline_svg(axes, "The score of each attempt")


def _time_axis(drill: Drill) -> tuple[float, str]:
    """Minutes for all but the shortest drills, because the timeline's clock counts in them."""
    return time_scale(drill.duration_s if drill.duration_s < 180 else max(drill.duration_s, 3600))


def _declared(drill: Drill, name: str) -> Tag:
    unit, _, column = name.partition(".")
    return drill.scenario.units[unit].nominal.tags[column.removesuffix(".measured")]


def _caption(drill: Drill, name: str) -> str:
    tag = _declared(drill, name)
    source = ", as read" if name.endswith(".measured") else "" if isinstance(tag, Input) else ", true value"
    words = (
        (f"{name.partition('.')[0]}: " if len(drill.scenario.units) > 1 else "") + label(tag.name, tag.unit) + source
    )
    words += f", {tag.site_name}" if tag.site_name else ""
    return words[:1].upper() + words[1:] + (f" ({tag.seen.unit})" if tag.unit not in ("", "pH") else "")
