import numpy as np
import pytest
from scipy import special, stats

from advisor.pilot.rare import adapt_proposal

LIMITS = np.array([4.8, 5.0, 5.2, 5.4])


def parts(z):
    """Four ways to fail, on scales that hide some of them at the lower levels."""
    margins = np.column_stack([z[:, 0], z[:, 1], -z[:, 2], z[:, 3:7].sum(axis=1) / 2]) - LIMITS
    return (margins * [0.2, 3.0, 1.0, 2.0]).max(axis=1)


def exponentials(z):
    return -special.log_ndtr(-z).sum(axis=1)


EVENTS = {
    "two sides": (lambda z: np.abs(z.sum(axis=1)), 2, 7.0, 2 * stats.norm.sf(7 / 2**0.5)),
    "parts": (parts, 7, 0.0, 1 - stats.norm.cdf(LIMITS).prod()),
    "sum": (exponentials, 10, 32.0, stats.gamma.sf(32, 10)),
    "yes or no": (lambda z: 1.0 * (z[:, 0] > 4.5), 3, 0.0, stats.norm.sf(4.5)),
    "whole numbers": (lambda z: np.floor(z[:, 0]), 3, 4.0, stats.norm.sf(5)),
    "often missing": (lambda z: np.where(z[:, 1] > 0, np.nan, z[:, 0]), 2, 4.0, stats.norm.sf(4) / 2),
    "all at once": (lambda z: z.min(axis=1), 3, 2.0, stats.norm.sf(2) ** 3),
}


def main_run(proposal, event, count, seed):
    rng = np.random.default_rng([seed, 1])
    points = proposal.points(rng.random(count), rng.standard_normal((count, proposal.dimension)))
    terms = proposal.ratios(points) * event(points)
    return terms.mean(), stats.sem(terms)


@pytest.mark.parametrize("name", EVENTS)
def test_a_fresh_run_finds_the_exact_probability(name):
    score, dimension, threshold, exact = EVENTS[name]
    for seed in range(3):
        found = adapt_proposal(score, dimension, threshold, budget=20_000, seed=seed)
        value, error = main_run(found.proposal, lambda z: score(z) > threshold, 20_000, seed)
        assert abs(value - exact) < 4 * error < 0.15 * exact
        assert found.probability == pytest.approx(exact, rel=0.25)


def test_intervals_cover_after_a_small_pilot():
    exact, covered = stats.gamma.sf(15, 5), 0
    for seed in range(60):
        found = adapt_proposal(exponentials, 5, 15.0, budget=2000, seed=seed)
        value, error = main_run(found.proposal, lambda z: exponentials(z) > 15, 2000, seed)
        covered += abs(value - exact) < 1.96 * error
    assert covered >= 52


def test_inclusive_counts_the_threshold_itself():
    found = adapt_proposal(lambda z: np.floor(z[:, 0]), 1, 4.0, budget=5000, seed=0, inclusive=True)
    assert found.probability == pytest.approx(stats.norm.sf(4), rel=0.25)


def test_evaluations_are_counted_and_one_seed_gives_one_proposal():
    calls = []

    def score(z):
        calls.append(len(z))
        return z[:, 0]

    first = adapt_proposal(score, 2, 4.0, budget=2345, seed=5)
    assert first.evaluations == sum(calls) <= 2345
    second = adapt_proposal(score, 2, 4.0, budget=2345, seed=5)
    assert np.array_equal(first.proposal.mixture.means, second.proposal.mixture.means)


def test_a_pilot_too_small_to_rule_out_other_ways_says_so():
    found = adapt_proposal(parts, 7, 0.0, budget=2000, seed=0)
    assert not found.settled
    assert adapt_proposal(parts, 7, 0.0, budget=50_000, seed=0).settled


@pytest.mark.parametrize(
    ("score", "dimension", "failure"),
    [
        (lambda z: np.zeros(len(z)), 3, "flat"),
        (lambda z: np.full(len(z), np.nan), 3, "flat"),
        (lambda z: np.tanh(z[:, 0]), 3, "unreached"),
        (lambda z: -np.abs(z[:, 0]), 1, "unreached"),
        (lambda z: z[:, 0], 5000, "dimensions"),
        (lambda z: z[:, 0], 300, "dimensions"),
        (lambda z: z[:, 0], 0, "dimensions"),
    ],
)
def test_failure_is_reported(score, dimension, failure):
    found = adapt_proposal(score, dimension, 2.0, budget=3000, seed=0)
    assert (found.proposal, found.failure) == (None, failure)
    assert found.evaluations <= 3000
