import numpy as np
import pytest
from scipy import stats

from advisor.comparison.differences import Differences, simultaneous_differences
from advisor.comparison.mcb import general_mcb, hsu_mcb, yang_nelson_mcb
from advisor.errors import AdvisorError

LEAST = {"minimize": True, "confidence": 0.95}


def summary(runs):
    return runs.mean(axis=0), np.cov(runs.T) / len(runs), len(runs) - 1


def covers(contest, means):
    truth = [mean - np.delete(means, i).min() for i, mean in enumerate(means)]
    return all(low <= value <= high for value, (low, high) in zip(truth, contest.intervals, strict=True))


def test_hsu_reproduces_table_2_of_yang_and_nelson():
    noise = stats.zscore(np.arange(30.0), ddof=1) * 2.313 / 2.179273 * 15**0.5
    contest = hsu_mcb([mean + noise for mean in (114.043, 112.998, 131.055, 131.749, 146.715)], **LEAST)
    table = [(-1.267, 3.359), (-3.359, 1.267), (0, 20.370), (0, 21.064), (0, 36.030)]
    assert np.array(contest.intervals) == pytest.approx(np.array(table), abs=2e-3)
    assert (contest.best, contest.contenders) == (None, (1, 0))
    assert contest.regret == pytest.approx(1.267, abs=2e-3)
    assert contest.further_runs(30) == pytest.approx(30 * ((1.5 * 2.313 / 1.045) ** 2 - 1), abs=1)


def test_hsu_covers_with_unequal_counts():
    rng, means = np.random.default_rng(0), np.array([0.0, 1e-6, 2e-6])
    trials = ([rng.normal(m, 1, n) for m, n in zip(means, (4, 10, 40), strict=True)] for _ in range(1000))
    assert 0.935 < np.mean([covers(hsu_mcb(samples, **LEAST), means) for samples in trials]) < 0.965


def test_yang_nelson_covers_under_its_model():
    rng, means, covered = np.random.default_rng(0), np.arange(4) * 1e-6, []
    for _ in range(1000):
        controls = rng.standard_normal((8, 2))
        outputs = means + controls @ np.arange(8).reshape(2, 4) + rng.standard_normal((8, 4))
        covered.append(covers(yang_nelson_mcb(outputs, controls, **LEAST), means))
    assert 0.935 < np.mean(covered) < 0.965


@pytest.mark.parametrize("step", [1e-6, 3.0])
def test_the_default_covers_with_unequal_variances_and_correlations(step):
    rng, means = np.random.default_rng(0), np.arange(4) * step
    mixing = np.array([[1, 1, 0, 3], [0, 0.3, 0, 0], [0, 0, 3, 1], [0, 0, 0, 1]])
    trials = (means + rng.standard_normal((10, 4)) @ mixing for _ in range(400))
    assert np.mean([covers(general_mcb(*summary(runs), **LEAST), means) for runs in trials]) > 0.93


def test_two_scenarios_give_the_one_sided_t_bound_and_maximising_mirrors_it():
    runs = np.random.default_rng(0).standard_normal((12, 2)) + np.array([0, 5])
    gap = runs[:, 1] - runs[:, 0]
    bound = gap.mean() + stats.t.isf(0.05, 11) * stats.sem(gap)
    least = general_mcb(*summary(runs), **LEAST)
    most = general_mcb(*summary(runs), minimize=False, confidence=0.95)
    assert (least.best, most.best, least.further_runs(12)) == (0, 1, 0)
    assert np.ravel(least.intervals) == pytest.approx([-bound, 0, 0, bound])
    assert np.ravel(most.intervals) == pytest.approx([-bound, 0, 0, bound])


def test_distant_scenarios_barely_widen_a_close_contest():
    alone = general_mcb(np.array([0.0, 1.0]), np.eye(2), 50, **LEAST)
    crowded = general_mcb(np.array([0.0, 1.0, *[100.0] * 20]), np.eye(22), 50, **LEAST)
    assert alone.regret < crowded.regret < alone.regret + 0.1


def test_identical_scenarios_are_tied():
    first, other = np.random.default_rng(0).standard_normal((2, 20))
    contest = general_mcb(*summary(np.column_stack([first, (first + 0.1) - 0.1, other + 9])), **LEAST)
    assert (contest.best, contest.contenders, contest.tied) == (None, (0, 1), (1,))
    assert contest.intervals[:2] == ((0, 0), (0, 0))
    assert contest.further_runs(20) == 0


def test_independent_runs_get_welchs_degrees_of_freedom():
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 1, 20), rng.normal(0, 5, 6)
    given = np.array([a.mean(), b.mean()]), np.diag([stats.sem(a) ** 2, stats.sem(b) ** 2]), np.array([19, 5])
    welch = stats.ttest_ind(b, a, equal_var=False)
    assert Differences.of(*given).dof[0, 1] == pytest.approx(welch.df)
    (difference,) = simultaneous_differences(*given, confidence=0.95)
    assert difference.interval == pytest.approx(tuple(welch.confidence_interval()))


@pytest.mark.parametrize(("baseline", "count"), [(None, 6), (2, 3)])
def test_differences_hold_together(baseline, count):
    rng, covered = np.random.default_rng(0), []
    for _ in range(500):
        runs = rng.standard_normal((10, 4)) * [1, 1, 3, 10]
        found = simultaneous_differences(*summary(runs), confidence=0.95, baseline=baseline)
        covered.append(all(item.interval[0] <= 0 <= item.interval[1] for item in found))
    assert len(found) == count
    assert 0.925 < np.mean(covered) < 0.985


def test_few_runs_of_many_scenarios_stay_near_bonferroni():
    runs = np.random.default_rng(0).standard_normal((10, 50))
    found = simultaneous_differences(*summary(runs), confidence=0.95)[0]
    critical = (found.interval[1] - found.value) / found.std_error
    assert stats.t.isf(0.03 / 1225, 9) < critical <= stats.t.isf(0.025 / 1225, 9)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([[1, 2]], "two scenarios"),
        ([[1], [2]], "too few"),
        ([[1, 2], []], "no runs"),
        ([[1, 2], [np.nan]], "missing"),
    ],
)
def test_bad_input(samples, message):
    with pytest.raises(AdvisorError, match=message):
        hsu_mcb([np.array(sample, dtype=float) for sample in samples], **LEAST)
