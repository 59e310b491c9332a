import numpy as np
import pytest
from scipy import signal

from advisor.errors import AdvisorError
from advisor.estimation.batching import choose_batches, detect_drift, multiplier, warm_up


def waits(rho, customers, rng):
    """M/M/1 from empty, in 1,000 small batches."""
    walk = np.cumsum(rng.exponential(1, customers) - rng.exponential(1 / rho, customers))
    return (walk - np.minimum(np.minimum.accumulate(walk), 0)).reshape(1000, -1).mean(axis=1)


def autoregression(phi, count, rng, start=0.0):
    return signal.lfilter([1], [1, -phi], rng.standard_normal(count), zi=[start])[0]


@pytest.mark.parametrize(
    ("simulate", "mean"),
    [(lambda rng: waits(0.5, 20_000, rng), 1.0), (lambda rng: autoregression(0.9, 4000, rng, 100.0), 0.0)],
)
def test_intervals_cover(simulate, mean):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        series = simulate(rng)
        series = series[warm_up(series) :]
        means = choose_batches(series).means(series)
        covered += abs(means.mean() - mean) < multiplier(means, 0.95) * means.std(ddof=1) / len(means) ** 0.5
    assert covered >= 0.92 * 300


def test_warm_up_removes_a_transient_even_if_it_overshoots():
    noise, time = np.random.default_rng(0).standard_normal(1000), np.arange(1000)
    assert 50 < warm_up(1e9 + noise + 30 * np.exp(-time / 30)) < 200
    assert 50 < warm_up(noise - 30 * np.exp(-time / 30) * np.cos(time / 8)) < 200


def test_batches_grow_with_the_memory_and_fail_when_it_outlasts_the_run():
    rng = np.random.default_rng(0)
    short, long = (choose_batches(autoregression(phi, 5000, rng)) for phi in (0.0, 0.95))
    assert short.independent
    assert short.size < long.size
    assert short.means(np.ones((5000, 3))).shape == (short.count, 3)
    assert not choose_batches(np.arange(1000.0)).independent


@pytest.mark.parametrize(("rho", "drifting"), [(0.9, False), (1.0, True), (1.1, True)])
def test_drift_is_flagged_only_without_a_steady_state(rho, drifting):
    rng = np.random.default_rng(0)
    runs = (waits(rho, 200_000, rng) for _ in range(20))
    assert sum(detect_drift(run[warm_up(run) :]).drifting == drifting for run in runs) >= 19


def test_a_trend_smaller_than_the_noise_is_flagged():
    series = np.random.default_rng(0).standard_normal(10_000) + np.linspace(0, 1, 10_000)
    assert "rising" in detect_drift(series).reason


def test_a_constant_series():
    series = np.full(100, 0.1)
    assert warm_up(series) == 0
    assert choose_batches(series).independent
    assert not detect_drift(series).drifting
    assert multiplier(series, 0.95) == pytest.approx(1.984, abs=1e-3)


@pytest.mark.parametrize("series", [np.ones(5), np.full(50, np.nan)])
def test_unusable_series_are_refused(series):
    with pytest.raises(AdvisorError):
        warm_up(series)
