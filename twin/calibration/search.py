"""Finds the values that fit best.

A model that starts far off can run into a limit, such as a full chute, where the misfit no longer points the way back.
So the fit begins on the start of the log, where the two have not yet parted, and takes in more by stages.

The last word goes to plain least squares. Weights that discount an error that lasts would fit the signal's changes and
give up its level, which predicts badly whenever that error is the model's own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from twin.calibration.noise import scatter
from twin.calibration.objective import Objective, Window
from twin.calibration.parameters import FreeParameter
from twin.calibration.saturation import rail
from twin.errors import InputError
from twin.kernel import Vector

PRIOR_WIDTH = 10.0
"""A pull toward the start, as a standard deviation in multiples of it. It moves only what the log leaves free."""
_SHORT_LEASH = 0.3
_STAGES = (1 / 64, 1 / 16, 1 / 4)
_FEWEST_IN_STAGE = 8
_MOST_STEPS, _ROUGH_STEPS, _MOST_ROUNDS = 40, 12, 4
_SPREAD = 4.0  # of the wide search, as a factor either side of the start
_NEAR_NOISE = 2.0
CLEARLY_BETTER, _CLEARLY_WORSE = 0.05, 0.1  # in the logarithm of the misfit
_STARTS_TRIED = 9
_RAIL_GAIN = 0.8  # the share of a tag's misfit that may be left, for a rail to be believed


class Best(NamedTuple):
    """The end of a search."""

    point: Vector
    window: Window
    """The samples that it was fitted to."""
    converged: bool
    rivals: tuple[tuple[Vector, bool], ...] = ()
    """Other fits that the log does not rule out, each with whether its inputs move between their samples."""


class Search:
    """One search, from the parameters' starting values."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._whole = objective.window([each.split_ms for each in objective.datasets])
        self.start = self._first_guess()
        spans = objective.most - objective.least
        self.scales: Vector = np.where(self.start != 0, abs(self.start), np.where(spans < np.inf, spans / 100, 1.0))
        for at, each in enumerate(objective.parameters):
            if each.is_starting_state and spans[at] < np.inf:  # a level that starts near 0 is no better known
                self.scales[at] = max(self.scales[at], spans[at] / 100)

    def run(self) -> Best:
        objective, found = self._objective, []
        for guess in self._guesses():
            found.append(self._descend(guess, self._whole, rough=True)[0])
            if self.explains(found[-1]):
                break
        best = self._polished(min(found, key=lambda point: objective.cost(point, self._whole)))
        if not self.explains(best.point):
            best = self._with_rails_tried(self._with_nearest_tried(best))
        return self._with_ramps_tried(best) if any(each.inputs for each in objective.datasets) else best

    def _first_guess(self) -> Vector:
        """The starting values. One that is unset takes the best of a scan."""
        parameters = self._objective.parameters
        scans = {at: _scan(each) for at, each in enumerate(parameters) if each.start is None}
        point = np.array(
            [scans[at][len(scans[at]) // 2] if at in scans else each.start for at, each in enumerate(parameters)]
        )
        # Only the start of a log tells its starting states, and each of them depends on the others.
        again = [at for at in scans if parameters[at].is_starting_state]
        early = next(self._stages(), self._whole)
        for at in [*scans, *again[:-1]]:
            tried = [np.where(np.arange(len(point)) == at, value, point) for value in scans[at]]
            point = tried[np.argmin(self._objective.costs(tried, early if at in again else self._whole))]
        if self._objective.residuals(point, self._whole) is None:
            # Run once more, for the reason.
            for log, playback in enumerate(self._objective.runner.playbacks):
                playback.readings(self._objective.values(point, log), self._whole.until_ms[log])
            raise InputError("The model cannot follow the log from the starting values. Give others with --set.")
        return point

    def _stages(self) -> Iterator[Window]:
        for share in _STAGES:
            window = self._objective.window(
                [round(each.start_ms + share * (each.split_ms - each.start_ms)) for each in self._objective.datasets]
            )
            if max(map(len, window.used)) >= _FEWEST_IN_STAGE:
                yield window

    def _guesses(self) -> Iterator[Vector]:
        """Places to descend from, the likeliest first."""
        objective, point = self._objective, self.start
        for window in self._stages():
            point = self._descend(point, window, rough=True, prior_width=_SHORT_LEASH)[0]
        if point is not self.start and objective.cost(point, self._whole) < np.inf:
            yield point
        yield self.start
        shares = qmc.Halton(len(point), scramble=False).random(min(12 * len(point), 48) + 1)[1:]
        spread = np.where(self.start != 0, self.start, self.scales) * _SPREAD ** (2 * shares - 1)
        spread = np.clip(spread, objective.least, objective.most)
        costs = zip(objective.costs(spread, self._whole), spread, strict=True)
        yield from (each for cost, each in sorted(costs, key=lambda pair: pair[0])[:2] if cost < np.inf)

    def explains(self, point: Vector) -> bool:
        """Whether little but noise is left, so that no other minimum can be much better."""
        residuals = self._objective.residuals(point, self._objective.without_spikes(point, self._whole.until_ms)) or []
        stated = [each.tag.instrument.noise if each.tag.instrument else 0.0 for each in self._objective.channels]
        noise = np.max([[scatter(each) for each in residuals], stated, self._objective.floors.tolist()], axis=0)
        return bool((self._objective.sizes(residuals) < _NEAR_NOISE * noise).all())

    def _polished(self, point: Vector) -> Best:
        """Least squares, until the spikes and the tags' weights stand still."""
        objective = self._objective
        for _ in range(_MOST_ROUNDS):
            window = objective.without_spikes(point, self._whole.until_ms)
            before = objective.cost(point, window)
            point, converged = self._descend(point, window)
            if (before - objective.cost(point, window)) * sum(map(len, window.used)) < 1:
                break
        return Best(point, window, converged)

    def _with_nearest_tried(self, found: Best) -> Best:
        """The minimum that lies straight downhill from the start, unless the one that was found is clearly better.

        A wrong model has many minima of nearly one depth. A slightly deeper one far away only fits the model's error.
        """
        cost = self._objective.cost
        nearest = self._polished(self._descend(self.start, found.window)[0])
        behind = cost(nearest.point, found.window) - cost(found.point, found.window)
        best, other = (nearest, found) if behind < CLEARLY_BETTER else (found, nearest)
        return best._replace(rivals=((other.point, False),)) if abs(behind) < _CLEARLY_WORSE else best

    def _with_rails_tried(self, free: Best) -> Best:
        """The fit in which sensors that seem to saturate do so, if each of them is then followed far better."""
        objective = self._objective
        before, cost = objective.residuals(free.point, free.window) or [], objective.cost(free.point, free.window)
        parts = zip(objective.channels, free.window.used, before, strict=True)
        rails = np.array([rail(each.tag, each.values[: len(used)][used], missed) for each, used, missed in parts])
        while np.isfinite(rails).any():
            objective.rails = rails
            railed = self._polished(free.point)
            after = objective.residuals(railed.point, free.window) or before
            gained = _norms(after) < _RAIL_GAIN * _norms(before)
            if not gained[np.isfinite(rails)].all():
                rails = np.where(gained, rails, np.inf)
            elif objective.cost(railed.point, free.window) < cost:
                return railed
            else:
                break
        objective.rails = np.full(len(rails), np.inf)
        return free

    def _with_ramps_tried(self, held: Best) -> Best:
        """The better fit of two: with inputs that hold between their samples, and with inputs that move."""
        objective = self._objective
        held_cost = objective.cost(held.point, held.window)
        # A ramp acts half a sample early, which helps many a wrong model a little.
        enough = 1e-9 if self.explains(held.point) else CLEARLY_BETTER
        objective.ramped = True
        rough = self._descend(held.point, held.window, rough=True)[0]
        if objective.cost(rough, held.window) < held_cost + _CLEARLY_WORSE:
            ramped = self._polished(rough)
            if objective.cost(ramped.point, held.window) < held_cost - enough:
                return ramped._replace(rivals=(*held.rivals, (held.point, False)))
            held = held._replace(rivals=(*held.rivals, (ramped.point, True)))
        objective.ramped = False
        return held

    def _descend(
        self, point: Vector, window: Window, rough: bool = False, prior_width: float = PRIOR_WIDTH
    ) -> tuple[Vector, bool]:
        """A local minimum, with each tag weighted by its misfit at `point`. A rough one gives outliers less say."""
        objective, start, scales = self._objective, self.start, self.scales
        if (residuals := objective.residuals(point, window)) is None:
            return point, False
        sizes = objective.sizes(residuals)
        if rough:
            typical = [1.5 * float(np.median(abs(each))) if len(each) else 0.0 for each in residuals]
            sizes = np.maximum(typical, np.maximum(0.1 * sizes, objective.floors))
        weights = np.repeat(1 / sizes, [len(each) for each in residuals])

        # SciPy sizes its first step by the variables, so they are 1 at the start whatever the value.
        def values(scaled: Vector) -> Vector:
            return np.clip(start + scales * (scaled - 1), objective.least, objective.most)

        def weighted(scaled: Vector) -> Vector:
            found = objective.residuals(values(scaled), window, scales)
            joined = np.full(len(weights), np.inf) if found is None else -weights * np.concatenate(found)
            return np.concatenate([joined, np.arcsinh(scaled - 1) / prior_width])

        def slopes(scaled: Vector) -> Vector:
            of_log = (
                weights[:, None]
                * (objective.slopes if rough else objective.secants)(values(scaled), window, scales)
                * scales
            )
            return np.vstack([of_log, np.diag(1 / np.hypot(1, scaled - 1) / prior_width)])

        lowest, highest, first = (1 + (each - start) / scales for each in (objective.least, objective.most, point))
        if not np.isfinite(weighted(first)).all():
            return point, False
        fit = least_squares(
            weighted,
            first,
            slopes,
            (lowest, highest),
            loss="soft_l1" if rough else "linear",
            f_scale=2.0,
            ftol=1e-2 if rough else 0.01 / len(weights),  # a hundredth of one sample's worth
            xtol=1e-7,
            max_nfev=_ROUGH_STEPS if rough else _MOST_STEPS,
        )
        return values(fit.x), fit.status > 0


def _norms(residuals: list[Vector]) -> Vector:
    return np.array([np.linalg.norm(each) for each in residuals])


def _scan(parameter: FreeParameter) -> Vector:
    least, most = parameter.least, parameter.most
    if parameter.is_starting_state and most - least < np.inf:
        return np.linspace(least, most, 2 * _STARTS_TRIED + 1)[1::2]
    low = least if least > -np.inf else min(most, 0.0) - 1000
    span = most - low if most < np.inf else 1000.0
    scan: Vector = low + span * np.geomspace(1e-5, 0.99, 30)
    return scan
