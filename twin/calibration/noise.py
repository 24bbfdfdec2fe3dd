"""One tag's residuals as white noise plus a wander: an Ornstein-Uhlenbeck process, sampled at any times.

Taking from each sample what the wander kept of the one before leaves a tridiagonal covariance, so all of this takes
time in proportion to the samples.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.signal import correlate
from scipy.special import softmax

from twin.compiler import compiled
from twin.kernel import Vector, kernel
from twin.tags import Tag

STRUCTURAL = 2.0
"""A misfit of more than this many times the noise is the model's own."""
_TIME_CONSTANTS = 9
_SHARES = np.geomspace(3e-3, 3e4, 11)
_ODDS_OF_WHITE = 10.0
_SIGMA_PER_MAD = 1.4826


class Wander(NamedTuple):
    """A wander's time constant, and its variance over that of the white noise."""

    lasting_s: float = 1.0
    share: float = 0.0

    def spread(self, times_s: Vector, columns: Vector) -> Vector:
        """Aᵀ·K·A for the columns A and the wander's correlation K = exp(−|t − t′|/τ)."""
        kept = self._kept(times_s)
        onward = solve_banded((0, 1), np.array([-kept, np.ones(len(kept))]), columns)
        return np.asarray(onward.T @ ((1 - kept**2)[:, None] * onward))

    def likelihood(self, times_s: Vector, residuals: Vector, basis: Vector) -> tuple[float, float]:
        """The log-likelihood of the residuals but for their part along `basis`, and the white part's variance."""
        kept = self._kept(times_s) if self.share else np.zeros(len(times_s))
        columns = np.ascontiguousarray(np.column_stack([basis, residuals]))
        white, diagonal = compiled(_whitened)(columns, kept, float(self.share))
        log_size = float(np.log(diagonal).sum())
        products, spare = white.T @ white, len(residuals) - basis.shape[1]
        of_basis, shared = products[:-1, :-1], products[:-1, -1]
        variance = max(products[-1, -1] - shared @ np.linalg.solve(of_basis, shared), 1e-30) / spare
        return -log_size - (np.linalg.slogdet(of_basis)[1] + spare * np.log(variance)) / 2, variance

    def _kept(self, times_s: Vector) -> Vector:
        return np.concatenate([[0.0], np.exp(-np.diff(times_s) / self.lasting_s)])


@kernel
def _whitened(columns: Vector, kept: Vector, share: float) -> tuple[Vector, Vector]:
    """L⁻¹ times what is new in each row, and L's diagonal. L is the Cholesky factor of the tridiagonal covariance."""
    white, diagonal = np.empty(columns.shape), np.empty(len(kept))
    for row in range(len(kept)):
        beside = -kept[row] / diagonal[row - 1] if row else 0.0
        diagonal[row] = math.sqrt(1 + kept[row] ** 2 + share * (1 - kept[row] ** 2) - beside**2)
        for column in range(columns.shape[1]):
            known = kept[row] * columns[row - 1, column] + beside * white[row - 1, column] if row else 0.0
            white[row, column] = (columns[row, column] - known) / diagonal[row]
    return white, diagonal


def score_covariance(times_s: Vector, residuals: Vector, slopes: Vector) -> Vector:
    """The covariance of `slopes`ᵀ·r, averaged over all wanders by their restricted likelihood.

    That allows for the part of a wander which the fit has absorbed along its `slopes`, and the residuals do not show.
    """
    directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
    basis = directions[:, strengths > 1e-8 * strengths[0]]
    if len(residuals) - basis.shape[1] < 2:
        return np.asarray(np.mean(residuals**2) * slopes.T @ slopes)
    wanders, likelihoods, variances = zip(*_judged(times_s, residuals, basis), strict=True)
    spreads = {lasting_s: Wander(lasting_s).spread(times_s, slopes) for lasting_s, _ in dict(wanders).items()}
    covariances = [slopes.T @ slopes + share * spreads[lasting_s] for lasting_s, share in wanders]
    return np.tensordot(softmax(likelihoods) * variances, covariances, 1)


def scatter(residuals: Vector) -> float:
    """The standard deviation of what is new at each sample: the noise, whatever the model misses."""
    return _SIGMA_PER_MAD * float(np.median(abs(np.diff(residuals)))) / 2**0.5 if len(residuals) > 1 else 0.0


def noise_level(tag: Tag, residuals: Vector) -> float:
    """The misfit that a right model would leave: the noise that is seen, or the errors that the instrument states."""
    stated = tag.instrument.noise + tag.instrument.drift + tag.instrument.resolution if tag.instrument else 0.0
    return max(scatter(residuals), stated, 1e-3 * (tag.high - tag.low))


def independent_samples(residuals: Vector) -> float:
    """How many independent samples would give the residuals' variance as surely as these do."""
    products = correlate(residuals, residuals)[len(residuals) - 1 :]
    lasting = products[1 : int(np.argmax(np.r_[products, 0.0] <= 0))]
    return len(residuals) / (1 + 2 * float(np.sum((lasting / products[0]) ** 2))) if len(lasting) else len(residuals)


def _judged(times_s: Vector, residuals: Vector, basis: Vector) -> Iterator[tuple[Wander, float, float]]:
    likelihood, variance = Wander().likelihood(times_s, residuals, basis)
    yield Wander(), likelihood + np.log(_ODDS_OF_WHITE * _TIME_CONSTANTS * len(_SHARES)), variance
    span_s = times_s[-1] - times_s[0]
    for lasting_s in np.geomspace(span_s / len(times_s), span_s, _TIME_CONSTANTS) if span_s else ():
        for share in _SHARES:
            wander = Wander(float(lasting_s), float(share))
            yield wander, *wander.likelihood(times_s, residuals, basis)
