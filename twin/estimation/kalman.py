"""The algebra of an ensemble transform Kalman filter."""

import math

import numpy as np
from scipy.linalg import blas, lapack

from twin.compiler import compiled
from twin.kernel import Vector, kernel

TRUSTED_SIGMAS = 3.0
_EMPTY = 1e-4
_COLUMNS_AT_ONCE = 256  # so that they are still in the processor's cache when their change is added


def moments(members: Vector) -> tuple[Vector, Vector]:
    """The mean and the variance of each column. NumPy takes ten times as long over arrays of this size."""
    mean, variance = compiled(column_moments)(np.ascontiguousarray(members))
    return mean, variance


@kernel
def column_moments(members: Vector) -> tuple[Vector, Vector]:
    """`moments`, for other kernels."""
    size, count = members.shape
    mean, variance = column_means(members, 0, count), np.zeros(count)
    for row in range(size):
        for column in range(count):
            variance[column] += (members[row, column] - mean[column]) ** 2
    for column in range(count):
        variance[column] /= size - 1
    return mean, variance


@kernel
def column_means(members: Vector, first: int, end: int) -> Vector:
    mean = np.zeros(end - first)
    for row in range(len(members)):
        values = members[row, first:end]
        for column in range(len(mean)):
            mean[column] += values[column]
    for column in range(len(mean)):
        mean[column] /= len(members)
    return mean


class Correction:
    """What measurements with independent errors add to any numbers of the ensemble. All have a row for each member.

    With the forecast anomalies Y/√(R·(N−1)) = U·s·Vᵀ and the anomalies A of the members, the mean moves by
    Aᵀ·U·s/(1+s²)·Vᵀ·d/√(R·(N−1)), and A becomes (I + U·((1+s²)^−½ − 1)·Uᵀ)·A. For a linear model that is the Kalman
    filter's mean and covariance exactly. An innovation d past `TRUSTED_SIGMAS` is cut to that, so that a spike
    cannot throw the model, while a lasting change is still followed.

    V and s² are the eigenvectors and eigenvalues of a matrix with a row for each measurement, and W = U·s takes the
    place of U. That is quicker than the singular value decomposition.
    """

    def __init__(self, predicted: Vector, measured: Vector, variance: Vector) -> None:
        anomalies, innovation, self.surprise = compiled(_scaled)(np.ascontiguousarray(predicted), measured, variance)
        """The root mean square of the innovations, each in its own standard deviations."""
        v = lapack.dsyev(anomalies.T @ anomalies)[1]
        w = anomalies @ v
        self._basis = w.T
        self._gain, self._shift, self._learnt = compiled(_gain)(w, innovation @ v)

    def __call__(self, members: Vector) -> Vector:
        return np.asarray(self._gain @ (self._basis @ members))

    def effect(self, members: Vector) -> tuple[Vector, Vector]:
        """How far each column's mean moves, and how far its variance falls."""
        seen = self._basis @ members
        return self._shift @ seen, self._learnt @ seen**2

    def add_to_amounts(self, members: Vector, columns: slice) -> None:
        """Corrects these columns in place, of which there may be thousands, and keeps them from going under 0."""
        for first in range(columns.start, columns.stop, _COLUMNS_AT_ONCE):
            seen = self._basis @ members[:, first : min(first + _COLUMNS_AT_ONCE, columns.stop)]
            compiled(_add_to_amounts)(members, first, self._gain @ seen)


@kernel
def _scaled(predicted: Vector, measured: Vector, variance: Vector) -> tuple[Vector, Vector, float]:
    """Y and d over √(R·(N−1)), and the surprise."""
    size, count = predicted.shape
    forecast, spread = column_moments(predicted)
    anomalies, innovation, squares = np.empty((size, count)), np.empty(count), 0.0
    for column in range(count):
        miss, scale = measured[column] - forecast[column], math.sqrt(variance[column] * (size - 1))
        sigmas = miss / math.sqrt(spread[column] + variance[column])
        innovation[column] = miss / max(abs(sigmas) / TRUSTED_SIGMAS, 1.0) / scale
        squares += sigmas**2
        for row in range(size):
            anomalies[row, column] = (predicted[row, column] - forecast[column]) / scale
    return anomalies, innovation, math.sqrt(squares / count)


@kernel
def _gain(w: Vector, innovation: Vector) -> tuple[Vector, Vector, Vector]:
    """What multiplies Wᵀ·A for the whole change and for the mean's, and its square for the fall in variance.

    It also centres W, so that Wᵀ can be applied to the members in place of their anomalies.
    """
    size, count = w.shape
    mean, variance = column_moments(w)
    gain, shift, learnt = np.empty((size, count)), np.empty(count), np.empty(count)
    for column in range(count):
        square = 1 + variance[column] * (size - 1)  # 1 + s²
        shift[column], learnt[column] = innovation[column] / square, 1 / square / (size - 1)
        narrowing = -1 / (square + math.sqrt(square))  # ((1+s²)^−½ − 1)/s²
        for row in range(size):
            w[row, column] -= mean[column]
            gain[row, column] = shift[column] + narrowing * w[row, column]
    return gain, shift, learnt


@kernel
def _add_to_amounts(members: Vector, first: int, changes: Vector) -> None:
    for row in range(len(members)):
        amounts, change = members[row, first:], changes[row]
        for column in range(len(change)):
            amount = amounts[column] + change[column]
            amounts[column] = 0.0 if amount < 0.0 else amount


def fresh_errors(members: Vector, count: int, random: np.random.Generator) -> Vector:
    """Columns of standard errors to add to an ensemble, all but uncorrelated with it and with each other.

    Plain random numbers correlate with everything by chance, and over thousands of updates the filter would learn
    from that chance until it was sure of wrong values. So they are taken from the directions that are still empty:
    with the standardised anomalies A and a small ε, random numbers Z become (A·Aᵀ + ε·I)⁻¹·Z, but for a factor.
    """
    size = len(members)
    anomalies = compiled(_standardised)(np.ascontiguousarray(members))
    draws = random.standard_normal((count, size)).T
    if 2 * anomalies.shape[1] > size:
        draws = _solved(anomalies @ anomalies.T, draws)
    elif anomalies.size:  # Woodbury's identity, which has the smaller matrix
        draws -= anomalies @ _solved(anomalies.T @ anomalies, anomalies.T @ draws)
    draws -= np.add.reduce(draws) / size
    if 0 < count < size // 2:  # Gram-Schmidt, by the Cholesky factor
        factor, failed = lapack.dpotrf(draws.T @ draws)
        if not failed:
            return np.asarray(blas.dtrsm(math.sqrt(size - 1), factor, draws, side=1, overwrite_b=True))
    return np.asarray(draws / np.sqrt(moments(draws)[1]))


def _solved(products: Vector, draws: Vector) -> Vector:
    products.ravel()[:: len(products) + 1] += _EMPTY
    return np.asarray(lapack.dposv(products.T, draws, lower=True, overwrite_a=True, overwrite_b=True)[1])


@kernel
def _standardised(members: Vector) -> Vector:
    """The anomalies of the columns that vary, each of length 1."""
    size = len(members)
    mean, variance = column_moments(members)
    varying, scale, count = np.empty(len(mean), np.intp), np.empty(len(mean)), 0
    for column in range(len(mean)):
        if math.isfinite(variance[column]) and variance[column] > (1e-10 * mean[column]) ** 2:
            varying[count], scale[count] = column, 1 / math.sqrt((size - 1) * variance[column])
            count += 1
    anomalies = np.empty((size, count))
    for row in range(size):
        for at in range(count):
            anomalies[row, at] = (members[row, varying[at]] - mean[varying[at]]) * scale[at]
    return anomalies
