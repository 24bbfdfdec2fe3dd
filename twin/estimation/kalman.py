"""The algebra of an ensemble transform Kalman filter."""

from collections.abc import Callable

import numpy as np

from twin.kernel import Vector

TRUSTED_SIGMAS = 3.0
_EMPTY = 1e-4


def surprise(predicted: Vector, measured: Vector, variance: Vector) -> Vector:
    """Each measurement less its forecast, in standard deviations of that difference."""
    return np.asarray((measured - predicted.mean(axis=0)) / np.sqrt(predicted.var(axis=0, ddof=1) + variance))


def correction(predicted: Vector, measured: Vector, variance: Vector) -> Callable[[Vector], Vector]:
    """What measurements with independent errors add to any numbers of the ensemble. All have a row for each member.

    With the forecast anomalies Y/√(R·(N−1)) = U·s·Vᵀ and the anomalies A of the members, the mean moves by
    Aᵀ·U·s/(1+s²)·Vᵀ·d/√(R·(N−1)), and A becomes (I + U·((1+s²)^−½ − 1)·Uᵀ)·A. For a linear model that is the Kalman
    filter's mean and covariance exactly. An innovation d past `TRUSTED_SIGMAS` is cut to that, so that a spike
    cannot throw the model, while a lasting change is still followed.
    """
    forecast, scale = predicted.mean(axis=0), np.sqrt(variance * (len(predicted) - 1))
    innovation = (measured - forecast) / np.maximum(np.abs(surprise(predicted, measured, variance)) / TRUSTED_SIGMAS, 1)
    u, s, vt = np.linalg.svd((predicted - forecast) / scale, full_matrices=False)
    shift = s / (1 + s**2) * (vt @ (innovation / scale))
    gain, basis = shift + u * ((1 + s**2) ** -0.5 - 1), (u - u.mean(axis=0)).T
    return lambda members: gain @ (basis @ members)


def fresh_errors(members: Vector, count: int, random: np.random.Generator) -> Vector:
    """Columns of standard errors to add to an ensemble, all but uncorrelated with it and with each other.

    Plain random numbers correlate with everything by chance, and over thousands of updates the filter would learn
    from that chance until it was sure of wrong values. So they are taken from the directions that are still empty.
    """
    size = len(members)
    anomalies = members - members.mean(axis=0)
    lengths = np.linalg.norm(anomalies, axis=0)
    varying = lengths > 1e-9 * np.abs(members[0])
    anomalies = anomalies[:, varying] / lengths[varying]
    draws = np.linalg.solve(anomalies @ anomalies.T + _EMPTY * np.eye(size), random.standard_normal((size, count)))
    draws -= draws.mean(axis=0)
    if count < size // 2:
        basis, triangle = np.linalg.qr(draws)
        draws = basis * np.sign(triangle.diagonal())
    return np.asarray(draws / draws.std(axis=0, ddof=1))
