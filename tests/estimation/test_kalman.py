import numpy as np
import pytest

from twin.estimation.kalman import TRUSTED_SIGMAS, Correction, fresh_errors


@pytest.fixture
def members():
    random = np.random.default_rng(0)
    return random.standard_normal((40, 5)) @ random.standard_normal((5, 5)) + 10


def test_a_linear_correction_is_the_kalman_filters(members):
    seen, variance = np.array([[1.0, 0, 2, 0, 0], [0, 1, 0, 0, -1]]), np.array([0.3, 2.0])
    mean, covariance = members.mean(axis=0), np.cov(members.T)
    measured = seen @ mean + [1.0, -2.0]
    after = members + Correction(members @ seen.T, measured, variance)(members)
    gain = covariance @ seen.T @ np.linalg.inv(seen @ covariance @ seen.T + np.diag(variance))
    assert after.mean(axis=0) == pytest.approx(mean + gain @ (measured - seen @ mean))
    assert np.cov(after.T) == pytest.approx(covariance - gain @ seen @ covariance)


def test_a_spike_moves_the_mean_no_further_than_a_plausible_sample(members):
    first, variance = members[:, :1], np.array([1.0])
    edge = first.mean() + TRUSTED_SIGMAS * np.sqrt(first.var(ddof=1) + 1)
    spike, plausible = (Correction(first, np.array([value]), variance)(members) for value in (1e9, edge))
    assert spike == pytest.approx(plausible)


def test_fresh_errors_are_standard_and_correlate_with_nothing(members):
    errors = fresh_errors(members, 8, np.random.default_rng(1))
    assert errors.mean(axis=0) == pytest.approx(0, abs=1e-12)
    assert np.cov(errors.T) == pytest.approx(np.eye(8), abs=1e-9)
    assert abs(np.corrcoef(errors.T, members.T)[:8, 8:]).max() < 0.02


@pytest.mark.parametrize("columns", [0, 10, 30, 60])
def test_fresh_errors_follow_their_formula_with_few_columns_or_many(columns):
    members = np.random.default_rng(2).standard_normal((40, columns))
    anomalies = (members - members.mean(axis=0)) / members.std(axis=0) / np.sqrt(40)
    draws = np.linalg.solve(
        anomalies @ anomalies.T + 1e-4 * np.eye(40), np.random.default_rng(1).normal(size=(8, 40)).T
    )
    q, r = np.linalg.qr(draws - draws.mean(axis=0))
    errors = fresh_errors(members, 8, np.random.default_rng(1))
    assert errors == pytest.approx(q * np.sign(r.diagonal()) * np.sqrt(39), abs=1e-6)


def test_amounts_get_the_same_correction_in_place_and_stay_positive(members):
    correction = Correction(members[:, :2], np.array([8.0, 13.0]), np.array([0.3, 2.0]))
    before = np.abs((members - 10) @ np.random.default_rng(3).standard_normal((5, 700)))
    after, expected = before.copy(), before.copy()
    correction.add_to_amounts(after, slice(3, 650))
    expected[:, 3:650] = np.maximum(before + correction(before), 0)[:, 3:650]
    assert after == pytest.approx(expected) and (after == 0).any()
