"""How well the model agreed with each real measurement, over any span of a record."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.estimation.measurements import PARTS
from twin.kernel import Vector
from twin.scenario.site_clock import SiteClock
from twin.scenario.wording import display_of
from twin.tags import Display

from ..store import RunRecord

_BAND_SDS = 1.96
_POINTS = 400
_MOST_PLOTS = 60


@dataclass
class Agreement:
    """One measurement's samples, as far as rows caught them. Each was forecast before the filter saw it."""

    samples: int = 0
    unused: int = 0
    """Those of a sensor that was frozen, suspect or at the end of its range. They are in no other figure."""
    _sums: Vector = field(default_factory=lambda: np.zeros(4))
    _points: list[Vector] = field(default_factory=list)

    def figures(self) -> dict[str, float]:
        """`bias` and `rms` of the residuals, `uncorrected_rms`, and the share `in_band`. Empty without samples."""
        if not self.samples:
            return {}
        bias, square, uncorrected, inside = (self._sums / self.samples).tolist()
        return {"bias": bias, "rms": square**0.5, "uncorrected_rms": uncorrected**0.5, "in_band": inside}

    def add(self, rows: Vector, width_s: float) -> None:
        """Takes rows of the time and `PARTS`. The first is the row before them."""
        used = np.diff(rows[:, -1]) > 0
        new = (np.diff(rows[:, 1:], axis=0) != 0).any(axis=1)
        _, forecast, sd, residual, uncorrected, _ = rows[1:][used].T
        missed = forecast + residual - uncorrected
        self._sums += residual.sum(), residual @ residual, missed @ missed, (np.abs(residual) <= _BAND_SDS * sd).sum()
        self.samples, self.unused = self.samples + int(used.sum()), self.unused + int((new & ~used).sum())
        points = np.column_stack([rows[1:, :-1], used])[new]
        self._points.append(points[np.unique(points[:, 0] // width_s, return_index=True)[1]])

    def plot(
        self, title: str, display: Display, span_s: tuple[float, float], clock: SiteClock | None
    ) -> dict[str, Any]:
        """The readings beside both models, and under them the residuals."""
        from .plots import COLOURS, INK, inline_svg, mark_times_of_day, plot, time_scale  # a shift report has no plots

        blue, amber, pink = COLOURS[0], COLOURS[4], COLOURS[3]
        points = np.concatenate(self._points)
        gaps = np.diff(points[:, 0])
        # No line is drawn across a time without samples.
        breaks = np.flatnonzero(gaps > 10 * np.median(gaps if len(gaps) else 0)) + 1
        times, forecast, sd, residual, uncorrected, used = np.insert(points, breaks, np.nan, axis=0).T
        scale, label = time_scale(span_s[1])
        times, band, reading = times / scale, _BAND_SDS * sd * abs(display.gain), display.shown(forecast + residual)
        forecast, uncorrected, residual = display.shown(forecast), display.shown(uncorrected), residual * display.gain
        few = len(points) < 40
        with plot(height_in=3.1) as above:
            left, bottom, width, height = above.get_position().bounds
            above.set_position((left, bottom + 0.36 * height, width, 0.64 * height))
            below = above.figure.add_axes((left, bottom, width, 0.29 * height), sharex=above)
            above.plot(times, uncorrected, color=amber, marker="." if few else "")
            above.plot(times, forecast, color=blue, linewidth=1, marker="." if few else "")
            for axes, middle, values in ((above, forecast, reading), (below, 0.0, residual)):
                for chosen, colour in ((used == 1, INK), (used == 0, pink)):
                    axes.plot(times[chosen], values[chosen], ".", color=colour, markersize=5 if few else 2)
                limits = axes.get_ylim()
                axes.fill_between(times, middle - band, middle + band, color=blue, alpha=0.2, linewidth=0)
                axes.set_ylim(limits)
                axes.locator_params(nbins=4, axis="y")
            # The first bands are far wider than the rest, and would hide them.
            reach = 1.2 * max(np.nanquantile(band, 0.85), np.nanquantile(np.abs(residual), 0.99), 1e-12)
            above.set(ylabel=display.unit, xlim=(span_s[0] / scale, max(span_s[1], span_s[0] + 1) / scale))
            above.tick_params(labelbottom=False)
            below.set(xlabel=label, ylabel="Residual", ylim=(-reach, reach))
            mark_times_of_day(below, clock, scale)
            svg = inline_svg(above, title)
        legend = [("Reading", INK), ("Forecast and 95 % band", blue), ("Uncorrected model", amber)]
        return {"title": title, "svg": svg, "legend": legend + [("Reading not used", pink)] * bool(self.unused)}


def agreements(record: RunRecord, start_ms: int = 0, end_ms: int | None = None) -> dict[str, Agreement]:
    """By `<unit>.<tag>`, for each measurement that the estimator forecast in this span of plant time."""
    numbers, end_ms = record.columns.numbers, record.end_ms() if end_ms is None else end_ms
    names = [name.removesuffix(".compared") for name in numbers if name.endswith(".compared")]
    columns = {name: [0, *(numbers.index(f"{name}.{part}") for part in PARTS)] for name in names}
    found, before = {name: Agreement() for name in names}, None
    for chunk in record.rows(start_ms, end_ms) if names else ():
        if before is None:  # the first row of a later span may show a sample from before it
            before = chunk[:1] if start_ms else np.zeros_like(chunk[:1])
        rows, before = np.nan_to_num(np.vstack([before, chunk])), chunk[-1:]
        for name, agreement in found.items():
            agreement.add(rows[:, columns[name]], max(end_ms - start_ms, 1) / 1000 / _POINTS)
    return {name: each for name, each in found.items() if each.samples or each.unused}


def agreement_lines(name: str, tags: dict[str, Any], found: dict[str, Agreement]) -> list[dict[str, Any]]:
    """What `agreement_table.html` shows for one unit. `tags` are from its catalogue."""
    return [
        {"tag": tag, "title": _title(tag, tags), "samples": each.samples, "unused": each.unused}
        | {**vars(display_of(tags[tag])), **each.figures()}
        for tag in tags
        if (each := found.get(f"{name}.{tag}"))
    ]


def unit_agreement(
    name: str,
    tags: dict[str, Any],
    found: dict[str, Agreement],
    span_s: tuple[float, float],
    clock: SiteClock | None = None,
) -> dict[str, Any] | None:
    """What `agreement.html` shows for one unit."""
    own = {tag: each for tag in tags if (each := found.get(f"{name}.{tag}"))}
    worst = sorted(own, key=lambda tag: (not own[tag].unused, own[tag].figures().get("in_band", 0.0)))
    shown = worst[: max(1, _MOST_PLOTS * len(own) // max(len(found), 1))]
    plots = [own[tag].plot(_title(tag, tags), display_of(tags[tag]), span_s, clock) for tag in own if tag in shown]
    return {"lines": agreement_lines(name, tags, found), "plots": plots} if own else None


def _title(tag: str, tags: dict[str, Any]) -> str:
    return tag + (f" ({site})" if (site := tags[tag].get("site_name")) else "")
