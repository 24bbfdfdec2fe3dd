"""How well the log fixes the fitted values.

The covariance is the sandwich H⁻¹·M·H⁻¹, with H = JᵀJ for the weighted slopes J, and M the covariance of Jᵀr.
Taking the residuals r as independent would make M = H, which on a plant's log is too small many times over. M is
estimated in three ways, and a margin is the widest of the three:

1. Each tag's residuals as white noise plus a wander with one time constant, and its instrument's stated drift.
2. The scatter of Jᵀr between stretches of the log, which sees an upset that moves several tags at once.
3. Its scatter between tags, which sees two instruments that disagree about a value.

To that comes what the log leaves open about its inputs between their samples.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded
from scipy.special import softmax, stdtrit

from twin.calibration.misfit import Misfit
from twin.calibration.search import LEASH, Best
from twin.kernel import Vector

_DRIFT_S = 3600.0
_STRETCHES = 12
_TIME_CONSTANTS = 9
_WANDER_SHARES = np.geomspace(3e-3, 3e4, 11)  # its variance over that of the white noise
_ODDS_OF_WHITE = 10.0


class Uncertainty:
    """The 95 % margins about a best fit."""

    def __init__(self, misfit: Misfit, best: Best, scales: Vector, drifting: bool) -> None:
        self._scales = scales = np.maximum(scales, abs(best.point))
        residuals = misfit.residuals(best.point, best.window) or []
        edges = np.cumsum([len(each) for each in residuals])
        slopes = np.split(misfit.secants(best.point, best.window, scales) * scales, edges[:-1])
        leash = np.eye(len(scales)) / LEASH**2
        information, modelled, by_tag = leash.copy(), leash.copy(), []
        by_stretch = np.zeros((_STRETCHES, len(scales)))
        first_s = min(each.time_ms[0] for each in misfit.channels) / 1000
        stretches_s = np.linspace(first_s, best.window.until_ms / 1000, _STRETCHES + 1)[1:-1]
        parts = zip(misfit.channels, best.window.used, residuals, slopes, misfit.sizes(residuals), strict=True)
        for channel, used, errors, slope, size in parts:
            times_s, errors, slope = channel.time_ms[: len(used)][used] / 1000, errors / size, slope / size
            information += slope.T @ slope
            modelled += score_covariance(times_s, errors, slope)
            if drifting and channel.tag.instrument and channel.tag.instrument.drift:
                modelled += (channel.tag.instrument.drift / size) ** 2 * _wandering(times_s, slope, _DRIFT_S)
            np.add.at(by_stretch, np.searchsorted(stretches_s, times_s), slope * errors[:, None])
            by_tag.append(errors @ slope)
        self.idle = ~np.vstack(slopes).any(axis=0)
        """Which unknowns move no measurement at all."""
        self.information: Vector = information / np.outer(scales, scales)
        """H, for the unknowns in their own units."""
        self._unsure = np.zeros(len(scales)) if best.rival is None else best.rival - best.point
        self._inverse = np.linalg.inv(information)
        spare = max(int(edges[-1] - (~self.idle).sum()), 1)
        self._meats = [
            stdtrit(spare, 0.975) ** 2 * modelled,
            stdtrit(_STRETCHES - 1, 0.975) ** 2 * _scatter(by_stretch),
            stdtrit(spare, 0.975) ** 2 * _scatter(by_tag),
        ]

    def margin(self, coefficients: Vector) -> float:
        """The margin of a weighted sum of the unknowns."""
        lever = self._inverse @ (coefficients * self._scales)
        widest = max(0.0, *(lever @ meat @ lever for meat in self._meats))
        return float(np.sqrt(widest + (coefficients @ self._unsure) ** 2))


def score_covariance(times_s: Vector, residuals: Vector, slopes: Vector) -> Vector:
    """The covariance of Jᵀr for one tag, if r is white noise plus an Ornstein-Uhlenbeck wander.

    The wander's size and time constant are averaged over by their restricted likelihood. That allows for the part of
    it which the fit has absorbed, and which the residuals therefore no longer show.
    """
    directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
    basis = directions[:, strengths > 1e-8 * strengths[0]]
    spare, white = len(residuals) - basis.shape[1], slopes.T @ slopes
    if spare < 2 or not basis.size or times_s[-1] == times_s[0]:
        return np.asarray(white)
    columns, span_s = np.column_stack([basis, residuals]), times_s[-1] - times_s[0]

    def judged(kept: Vector, share: float) -> tuple[float, float]:
        """The restricted log-likelihood, and the variance of the white part."""
        # Taking from each sample what it kept of the last leaves a tridiagonal covariance.
        fresh = columns - kept[:, None] * np.roll(columns, 1, axis=0)
        factor = cholesky_banded(np.array([-kept, 1 + kept**2 + share * (1 - kept**2)]))
        products = fresh.T @ cho_solve_banded((factor, False), fresh)
        of_basis, shared = products[:-1, :-1], products[:-1, -1]
        variance = max(products[-1, -1] - shared @ np.linalg.solve(of_basis, shared), 1e-30) / spare
        return -np.log(factor[1]).sum() - (np.linalg.slogdet(of_basis)[1] + spare * np.log(variance)) / 2, variance

    likelihood, variance = judged(np.zeros(len(times_s)), 0.0)
    likelihoods = [likelihood + np.log(_ODDS_OF_WHITE * _TIME_CONSTANTS * len(_WANDER_SHARES))]
    covariances = [variance * white]
    for lasting_s in np.geomspace(span_s / len(times_s), span_s, _TIME_CONSTANTS):
        kept, wandering = _kept(times_s, lasting_s), _wandering(times_s, slopes, lasting_s)
        for share in _WANDER_SHARES:
            likelihood, variance = judged(kept, share)
            likelihoods.append(likelihood)
            covariances.append(variance * (white + share * wandering))
    return np.tensordot(softmax(likelihoods), covariances, 1)


def _kept(times_s: Vector, lasting_s: float) -> Vector:
    """The share of a wander at each sample that is left from the one before."""
    return np.concatenate([[0.0], np.exp(-np.diff(times_s) / lasting_s)])


def _wandering(times_s: Vector, slopes: Vector, lasting_s: float) -> Vector:
    """Jᵀ·K·J for K = exp(−|t − t′|/τ), without forming K."""
    kept = _kept(times_s, lasting_s)
    onward = solve_banded((0, 1), np.array([-kept, np.ones(len(kept))]), slopes)
    return np.asarray(onward.T @ ((1 - kept**2)[:, None] * onward))


def _scatter(scores: Sequence[Vector] | Vector) -> Vector:
    """The covariance of the sum of these scores, from how they differ."""
    apart = np.asarray(scores) - np.mean(scores, axis=0)
    return np.asarray(apart.T @ apart * len(apart) / max(len(apart) - 1, 1))
