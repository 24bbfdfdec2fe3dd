import numpy as np
import pytest
from scipy import stats

from twin.tags import Kpi
from twin.trials.statistics import holm, paired
from twin.trials.verdicts import compare

KPIS = {f"unit.kpi{number}": Kpi("", "", "", "lower") for number in range(6)}
TRIALS = 1000


def runs_like_a_plant(generator, arms, runs):
    """Arms that are alike, on KPIs that share the seed's luck: smooth, skewed, mostly zero, and counts."""
    luck, own = generator.normal(size=(1, runs)), generator.normal(size=(6, arms, runs))
    columns = [
        10 + luck + own[0],
        10 + luck + own[0] + 0.3 * own[1],
        np.exp(luck + own[2]),
        np.maximum(luck + own[3] - 1.5, 0),
        generator.poisson(np.exp(luck), (arms, runs)),
        own[5] > 0,
    ]
    return np.stack(columns, axis=-1).astype(float)


@pytest.mark.parametrize(("arms", "runs"), [(2, 3), (2, 10), (3, 30)])
def test_with_no_true_effect_about_one_trial_in_twenty_at_most_has_a_false_verdict(arms, runs):
    generator = np.random.default_rng(runs)
    false = sum(
        any(each.differs for each in compare("ABC"[:arms], KPIS, runs_like_a_plant(generator, arms, runs)))
        for _ in range(TRIALS)
    )
    assert 0.01 < false / TRIALS <= 0.055


@pytest.mark.parametrize("runs", [5, 30])
@pytest.mark.parametrize(("column", "factor", "shift", "effect"), [(0, 1, 0.7, 0.7), (2, 0.8, 0, -0.2 * np.e)])
def test_intervals_cover_a_known_effect_about_95_times_in_100(runs, column, factor, shift, effect):
    generator, covered = np.random.default_rng(runs), 0
    for _ in range(TRIALS):
        baseline, other = runs_like_a_plant(generator, 2, runs)[:, :, column]
        found = paired(baseline, factor * other + shift)
        covered += found.low <= effect <= found.high
    assert covered / TRIALS == pytest.approx(0.95, abs=0.025)


def test_the_interval_and_p_are_those_of_scipys_paired_test():
    baseline, other = np.random.default_rng(0).normal(size=(2, 12))
    found, expected = paired(baseline, other), stats.ttest_rel(other, baseline)
    assert (found.p, found.low, found.high) == pytest.approx((expected.pvalue, *expected.confidence_interval()))


def test_holm_steps_down_and_never_ranks_a_larger_p_lower():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_a_verdict_knows_which_way_is_better():
    kpis = {f"unit.{better}": Kpi("", "", "", better) for better in ("lower", "higher", None)}
    values = np.random.default_rng(0).normal(size=(2, 20, 3)) + np.array([0, 5])[:, None, None]
    found = compare("AB", kpis, values)
    assert [(each.verdict, each.differs) for each in found] == [
        ("worse", True),
        ("better", True),
        ("no difference", True),
    ]


def test_the_runs_that_it_asks_for_settle_the_question_about_four_times_in_five():
    generator, kpis = np.random.default_rng(1), dict(list(KPIS.items())[:1])
    noise = generator.normal(size=10)
    differences = 0.4 + (noise - noise.mean()) / noise.std(ddof=1)
    (pilot,) = compare("AB", kpis, np.stack([0 * differences, differences])[..., None])
    again = generator.normal(0.4, 1, (TRIALS, pilot.runs_to_settle))
    settled = sum(paired(0 * each, each).p <= 0.05 for each in again)
    assert pilot.verdict == "no difference" and settled / TRIALS == pytest.approx(0.8, abs=0.04)


def test_round_off_and_a_few_tied_counts_are_no_evidence():
    tonnes = np.random.default_rng(0).uniform(5, 6, 30)
    assert paired(tonnes, tonnes * (1 + 1e-14))[:3] == (0, 0, 0)
    assert paired(np.zeros(3), np.ones(3)).p == 0.25 > 0.01 > paired(np.zeros(10), np.ones(10)).p


def test_only_seeds_on_which_both_have_a_value_are_paired():
    values = np.array([[1, 2, np.nan, 4], [2, np.nan, 9, 7]])[..., None]
    (found,) = compare("AB", dict(list(KPIS.items())[:1]), values)
    assert (found.pairs, found.baseline_mean, found.mean, found.difference) == (2, 2.5, 4.5, 2)
