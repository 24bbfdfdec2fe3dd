"""Plots as inline SVG, in one style."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from itertools import pairwise

import matplotlib as mpl
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.scenario.site_clock import SiteClock

# Okabe and Ito's colours, which people with a colour deficiency can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#999999")
INK, FAINT = "#39424e", "#e3e7ec"

_TICKS_S = (1, 5, 15, 60, 120, 300, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "twin",
    "text.parse_math": False,
    "font.size": 8.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#b8c0ca",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined,unused-ignore]
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "xtick.color": INK,
    "ytick.color": INK,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
}
_drawing = threading.RLock()  # Matplotlib's settings are global


@contextmanager
def plot(width_in: float = 6.0, height_in: float = 2.3) -> Iterator[Axes]:
    """Axes to draw on. Call `inline_svg` inside the block."""
    with _drawing, mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type,unused-ignore]
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        left, right, bottom, top = 0.62 / width_in, 0.25 / width_in, 0.42 / height_in, 0.2 / height_in
        yield Figure((width_in, height_in)).add_axes((left, bottom, 1 - left - right, 1 - bottom - top))


def inline_svg(axes: Axes, description: str) -> Markup:
    """The whole figure, to place in a page."""
    text = io.StringIO()
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.savefig(text, format="svg", transparent=True, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    opening = re.search(r'<svg[^>]*(viewBox="[^"]*")[^>]*>', svg)
    assert opening is not None
    body = re.sub(
        r"<style.*?</style>| id=\"(?![mp][0-9a-f]{10})[^\"]*\"|; font-family: [^;\"]*",
        "",
        svg[opening.end() :],
        flags=re.S,
    )
    return Markup('<svg role="img" aria-label="{}" {}>{}').format(description, Markup(opening[1]), Markup(body))


def time_scale(span_s: float) -> tuple[float, str]:
    """The seconds in a fitting unit of time, and the axis label."""
    for most, seconds, name in ((600, 1, "s"), (3 * 3600, 60, "min"), (4 * 86400, 3600, "h")):
        if span_s <= most:
            return seconds, f"Plant time ({name})"
    return 86400, "Plant time (d)"


def mark_times_of_day(axes: Axes, clock: SiteClock | None, scale: float) -> None:
    """Gives an axis of plant time, in units of `scale` seconds, ticks at round times of day, if there is a clock."""
    if clock is None:
        return
    start_s, end_s = (end * scale for end in axes.get_xlim())
    least_s = (end_s - start_s) / 6
    step_s = next((each for each in _TICKS_S if each >= least_s), math.ceil(least_s / 86400) * 86400)
    ticks_s: list[float] = []
    for from_s, until_s in pairwise([*clock.changes(end_s), end_s + 0.001]):
        first_s = max(from_s, start_s)
        shown_s = clock.at(first_s).replace(tzinfo=UTC).timestamp()
        for tick_s in np.arange(first_s + -shown_s % step_s, until_s, step_s).tolist():
            # Where the clock changes, two ticks could lie too close for their labels.
            ticks_s += [tick_s] if not ticks_s or tick_s - ticks_s[-1] > 0.6 * step_s else []
    form = "%d %b" if step_s >= 86400 else "%a %H:%M" if step_s > 7200 else "%H:%M" if step_s >= 60 else "%H:%M:%S"
    labels = [clock.written(tick_s + 0.001, form).replace(" UTC", " ") for tick_s in ticks_s]
    axes.set_xticks([tick_s / scale for tick_s in ticks_s], labels)
    axes.set_xlabel(f"Time of day from {clock.written(start_s, '%Y-%m-%d %H:%M')}, {clock.zone}")
