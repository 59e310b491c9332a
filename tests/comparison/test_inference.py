import numpy as np
import pytest

from advisor.comparison import scoresheet
from advisor.comparison.corrections import Corrector
from advisor.comparison.inference import decide, decide_by_hsu
from advisor.comparison.observations import Observations
from advisor.comparison.scoresheet import Scoresheet
from advisor.transformations.basis import Column

COLUMNS = [Column(f"x{j}", f"x{j}", (), 0, True) for j in range(3)]


def coverage(draw, means, paired=True, seeds=400):
    truth, covered = [mean - np.delete(means, i).min() for i, mean in enumerate(means)], 0
    for seed in range(seeds):
        seen = Observations(tuple("abc"[: len(means)]), draw(np.random.default_rng(seed)), paired)
        intervals = [item.interval for item in decide(seen, minimize=True, confidence=0.95).placings]
        covered += all(low <= value <= high for value, (low, high) in zip(truth, intervals, strict=True))
    return covered / seeds


def test_a_skewed_difference_is_covered():
    means = np.array([0, 0.01])
    assert coverage(lambda rng: means + (rng.exponential(size=(30, 1)) - 1) * [0, 1], means) >= 0.925


def test_independent_samples_of_unequal_size_and_variance_are_covered():
    means, made = np.array([0, 0.01]), np.arange(40)[:, None] < [8, 40]
    assert (
        coverage(lambda rng: np.where(made, rng.normal(means, [3, 1], (40, 2)), np.nan), means, False)
        >= 0.925
    )


def test_rare_events_are_covered():
    chances = np.array([0.01, 0.03])
    assert coverage(lambda rng: 1.0 * (rng.random((60, 1)) < chances), chances) >= 0.925


def test_gaps_give_the_mean_and_variance_of_the_values_present():
    values = np.random.default_rng(0).normal(5, 1, (20, 2))
    values[:8, 1] = np.nan
    seen = Observations(("a", "b"), values, paired=True)
    assert seen.means == pytest.approx(np.nanmean(values, axis=0))
    assert seen.covariance[1, 1] == pytest.approx(values[8:, 1].var(ddof=1) / 12)


def test_hsu_warns_of_unequal_variances():
    values = np.random.default_rng(0).normal(0, [1, 1, 10], (50, 3))
    equal, unequal = (
        Observations(("a", "b"), values[:, :2], False),
        Observations(("a", "c"), values[:, 1:], False),
    )
    assert not decide_by_hsu(equal, minimize=True, confidence=0.95).warnings
    assert "vary equally" in decide_by_hsu(unequal, minimize=True, confidence=0.95).warnings[0]


def close_scenarios(runs):
    """Noise that no control explains is large and common. The difference is a small multiple of a control."""
    rng = np.random.default_rng(0)
    controls, noise = rng.standard_normal((runs, 3)), 100 * rng.standard_normal(runs)
    return np.column_stack([noise, noise + 1 + controls[:, 0] + rng.normal(0, 0.1, runs)]), controls


def test_controls_are_fitted_to_the_difference_and_never_to_their_own_run():
    values, controls = close_scenarios(100)

    def corrections(values):
        tables = {0: controls, 1: controls}
        return Corrector.fit(values, tables, [COLUMNS] * 2, minimize=True).corrections(tables, 0)

    before = corrections(values)
    assert np.diff(values - before).std() < 0.12
    values[7, 1] -= 500
    assert corrections(values)[7] == pytest.approx(before[7], abs=1e-9)


def test_controls_are_kept_only_for_the_first_runs(monkeypatch):
    monkeypatch.setattr(scoresheet, "MOST_FITTED", 150)
    values, controls = close_scenarios(1000)
    sheet = Scoresheet(["a", "b"], [COLUMNS] * 2, values[:0], [0, 1], minimize=True, paired=True)
    for part in np.split(np.arange(1000), 10):
        sheet.add(values[part], [controls[part]] * 2)
    assert len(sheet._controls[0]) == 150
    differences = np.diff(sheet.observations().scores)
    assert len(differences) == 1000 and differences.std() < 0.12
