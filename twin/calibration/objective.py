"""The distance between model and logs, as a function of the free parameters."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from twin.calibration.noise import scatter
from twin.calibration.parameters import FreeParameter
from twin.calibration.runs import Readings, Run, Runner
from twin.kernel import Vector

_FINEST = 1e-4  # of a tag's span: no misfit counts as smaller, or one perfect tag would silence the others
_FINE_STEP, _COARSE_STEP = 1e-4, 0.03
_SPIKE_SIGMAS, _SPIKE_WINDOW, _MOST_SPIKES = 8.0, 7, 0.05
_REMEMBERED = 4  # points

Residuals = list[Vector]


class Window(NamedTuple):
    """The samples up to a time in each log, less those that are not `used`."""

    until_ms: Sequence[int]
    used: list[NDArray[np.bool_]]


class Objective:
    """Residuals for each measurement of each log, as log less model. A point is the parameters' values, in order."""

    def __init__(self, runner: Runner, parameters: Sequence[FreeParameter]) -> None:
        self.runner, self.parameters = runner, list(parameters)
        self.datasets = [each.dataset for each in runner.playbacks]
        self.channels = [each for dataset in self.datasets for each in dataset.measurements]
        self.logs = [log for log, dataset in enumerate(self.datasets) for _ in dataset.measurements]
        """The log of each channel."""
        self.ramped = False
        """Whether an input is taken to have moved between its samples, and not to have held."""
        self.rails: Vector = np.full(len(self.channels), np.inf)
        """The most that each channel's sensor is taken to read. A sample there is only a lower bound."""
        self.least, self.most = (np.array([getattr(each, end) for each in parameters]) for end in ("least", "most"))
        self.floors = np.array([_FINEST * (each.tag.high - each.tag.low) or _FINEST for each in self.channels])
        self._tags = np.unique([each.name for each in self.channels], return_inverse=True)[1]
        self._recent: dict[Run, Readings] = {}

    def window(self, until_ms: Sequence[int]) -> Window:
        """All samples up to these times."""
        counts = [(each.time_ms <= until_ms[log]).sum() for each, log in zip(self.channels, self.logs, strict=True)]
        return Window(until_ms, [np.ones(count, bool) for count in counts])

    def values(self, point: Vector, log: int) -> dict[str, float]:
        """The values, by path, that hold in one log."""
        pairs = zip(self.parameters, point.tolist(), strict=True)
        return {each.path: value for each, value in pairs if each.log in (None, log)}

    def residuals(self, point: Vector, window: Window, scales: Vector | None = None) -> Residuals | None:
        """None where the scenario refuses the values, or the model cannot follow them.

        Give `scales` if the `slopes` there are likely to be wanted next. Idle workers then begin on them.
        """
        runs = self._runs(point, window)
        nearby: Iterable[Vector] = () if scales is None else point + _FINE_STEP * _steps(point, scales)
        for run, readings in self._made(runs, [run for each in nearby for run in self._runs(each, window)]).items():
            self._recent.pop(run, None)
            self._recent[run] = readings
        self._recent = dict(list(self._recent.items())[-_REMEMBERED * len(self.datasets) :])
        return self._less([self._recent[run] for run in runs], window)

    def residuals_of(self, point: Vector, ramped: bool, window: Window, railed: bool = True) -> Residuals | None:
        """The same for another fit, which may read the inputs in the other way, or have no rails."""
        runs = [run._replace(ramped=ramped) for run in self._runs(point, window)]
        return self._less(self.runner.make(runs), window, railed)

    def residuals_at(self, points: Iterable[Vector], window: Window) -> list[Residuals | None]:
        """The same at several points, which workers share."""
        wanted = [self._runs(point, window) for point in points]
        made = self._made([run for runs in wanted for run in runs])
        return [self._less([made[run] for run in runs], window) for runs in wanted]

    def times_s(self, window: Window) -> list[Vector]:
        """The times of the residuals."""
        return [each.time_ms[: len(used)][used] / 1000 for each, used in zip(self.channels, window.used, strict=True)]

    def sizes(self, residuals: Sequence[Vector]) -> Vector:
        """For each channel, the root mean square of its tag in all logs: a log that fits badly keeps its say."""
        squares = np.bincount(self._tags, [np.sum(each**2) for each in residuals])
        counts = np.bincount(self._tags, [len(each) for each in residuals])
        return np.asarray(np.sqrt((squares / np.maximum(counts, 1))[self._tags] + self.floors**2))

    def cost(self, point: Vector, window: Window) -> float:
        """Minus the log-likelihood for each sample, with the noise of every tag unknown."""
        return self._cost(self.residuals(point, window))

    def costs(self, points: Iterable[Vector], window: Window) -> list[float]:
        """The same at several points."""
        return [self._cost(each) for each in self.residuals_at(points, window)]

    def slopes(self, point: Vector, window: Window, scales: Vector) -> Vector:
        """The derivatives of the joined readings, a column for each parameter."""
        here = np.concatenate(self.residuals(point, window) or [])
        steps, slopes = _steps(point, scales), np.zeros((len(here), len(point)))
        # A delay or a switch may act only in whole steps of the grid, so that a fine step changes nothing.
        for share in (_FINE_STEP, _COARSE_STEP):
            left = np.flatnonzero(~slopes.any(axis=0)).tolist()
            for sign in (share, -share):  # backwards only where forwards is not allowed
                found = dict(zip(left, self.residuals_at(point + sign * steps[left], window), strict=True))
                for at, there in found.items():
                    if there is not None:
                        slopes[:, at] = (here - np.concatenate(there)) / (sign * steps[at, at])
                left = [at for at, there in found.items() if there is None]
        return slopes

    def secants(self, point: Vector, window: Window, scales: Vector, over: Window | None = None) -> Vector:
        """The same, over steps along the fit's principal axes that move the readings by about half their misfit.

        A level switch or a trip makes the readings a fine staircase, whose treads have the wrong slope. And long steps
        in single parameters would bury the small difference between two that act alike. With `over`, the rows are
        that longer window's, and only `window` decides the steps.
        """
        residuals, sizes = self.residuals(point, window) or [], np.maximum(abs(point), 0.01 * scales)
        weights = np.repeat(1 / self.sizes(residuals), [len(each) for each in residuals])
        weighted = weights[:, None] * (slopes := self.slopes(point, window, scales)) * sizes
        acting = slopes.any(axis=0)
        if over is not None:
            window, slopes = over, self.slopes(point, over, scales)
        if not acting.any():
            return slopes
        strengths, axes = np.linalg.eigh(weighted[:, acting].T @ weighted[:, acting] / len(weights))
        lengths = 0.5 / np.sqrt(np.maximum(strengths, (0.5 / _COARSE_STEP) ** 2))
        steps = np.zeros((len(lengths), len(point)))
        steps[:, acting] = (axes * lengths).T * sizes[acting]
        here, changes = np.concatenate(self.residuals(point, window) or []), []
        found = self.residuals_at([*(point + steps), *(point - steps)], window)
        for step, ahead, behind in zip(steps, found, found[len(steps) :], strict=False):
            sides = [sign * (here - np.concatenate(there)) for sign, there in ((1, ahead), (-1, behind)) if there]
            changes.append(np.mean(sides or [slopes @ step], axis=0))
        slopes[:, acting] = np.column_stack(changes) / lengths @ axes.T / sizes[acting]
        return slopes

    def without_spikes(self, point: Vector, until_ms: Sequence[int]) -> Window:
        """The samples up to these times, but for lone ones that lie far from both the model and their neighbours."""
        used = []
        for each, residuals, floor in zip(
            self.channels, self.residuals(point, self.window(until_ms)) or [], self.floors, strict=True
        ):
            stated = each.tag.instrument.noise + each.tag.instrument.resolution if each.tag.instrument else 0.0
            limit = _SPIKE_SIGMAS * max(scatter(residuals), stated, floor)
            # A step in the log that the model lacks makes a tooth in the residuals. That is misfit, and no spike.
            alone = abs(_apart(each.values[: len(residuals)])) > limit / 2
            spikes = alone & (abs(_apart(residuals)) > limit) & (abs(residuals) > limit)
            used.append(~spikes if spikes.mean() <= _MOST_SPIKES else np.ones(len(spikes), bool))
        return Window(until_ms, used)

    def _cost(self, residuals: Residuals | None) -> float:
        if residuals is None:
            return np.inf
        return float(np.average(np.log(self.sizes(residuals)), weights=[len(each) for each in residuals]))

    def _runs(self, point: Vector, window: Window) -> list[Run]:
        if (point < self.least).any() or (point > self.most).any():
            return []
        return [
            Run(log, tuple(self.values(point, log).items()), until_ms, self.ramped)
            for log, until_ms in enumerate(window.until_ms)
        ]

    def _made(self, runs: Sequence[Run], likely: Sequence[Run] = ()) -> dict[Run, Readings]:
        known = {run: self._recent[run] for run in runs if run in self._recent}
        new = [run for run in dict.fromkeys(runs) if run not in known]
        return known | dict(zip(new, self.runner.make(new, likely), strict=True))

    def _less(self, by_log: Sequence[Readings], window: Window, railed: bool = True) -> Residuals | None:
        readings = [each for found in by_log for each in found or ()]
        if len(readings) < len(self.channels):
            return None
        if railed:
            readings = list(map(np.minimum, readings, self.rails))
        parts = zip(self.channels, readings, window.used, strict=True)
        return [(each.values[: len(read)] - read)[used] for each, read, used in parts]


def _steps(point: Vector, scales: Vector) -> Vector:
    """A row for each parameter, which moves it by its own size."""
    return np.diag(np.maximum(abs(point), 0.01 * scales))


def _apart(values: Vector) -> Vector:
    return np.asarray(values - median_filter(values, _SPIKE_WINDOW, mode="mirror"))
