import numpy as np
import pytest

from twin.calibration.noise import Wander, likeliest, score_covariance

TIMES = np.sort(np.random.default_rng(0).uniform(0, 400, 300))
SLOPES = np.column_stack([np.ones(300), np.sin(TIMES / 40)])
CORRELATION = np.exp(-abs(TIMES[:, None] - TIMES) / 20)
COVARIANCE = np.eye(300) + 4 * CORRELATION


def test_the_banded_forms_agree_with_the_full_matrices_at_uneven_times():
    wander, inverse = Wander(20, 4), np.linalg.inv(COVARIANCE)
    white = wander.whitened(TIMES, SLOPES)
    assert white.T @ white == pytest.approx(SLOPES.T @ inverse @ SLOPES)
    assert wander.weighted(TIMES, SLOPES) == pytest.approx(inverse @ SLOPES)
    assert wander.spread(TIMES, SLOPES) == pytest.approx(SLOPES.T @ CORRELATION @ SLOPES)


def test_a_wander_is_found_only_where_there_is_one():
    white = np.random.default_rng(1).normal(size=300)
    assert likeliest(TIMES, white).share == 0
    assert 5 < likeliest(TIMES, np.linalg.cholesky(COVARIANCE) @ white).lasting_s < 100


def test_the_covariance_covers_where_taking_residuals_as_independent_does_not():
    inverse, ours, naive = np.linalg.inv(SLOPES.T @ SLOPES), 0, 0
    for noise in (np.linalg.cholesky(COVARIANCE) @ np.random.default_rng(2).normal(size=(300, 40))).T:
        error = inverse @ SLOPES.T @ noise
        residuals = noise - SLOPES @ error
        covariance = inverse @ score_covariance(TIMES, residuals, SLOPES, SLOPES) @ inverse
        ours += (error**2 < 1.96**2 * np.diag(covariance)).sum()
        naive += (error**2 < 1.96**2 * residuals.var() * np.diag(inverse)).sum()
    assert ours >= 72 and naive < 48
