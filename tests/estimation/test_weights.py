import numpy as np
import pytest

from advisor.estimation.weights import WeightSummary


def shifted(shift, count, seed=0):
    z = np.random.default_rng(seed).standard_normal(count) + shift
    return z, np.exp(shift**2 / 2 - shift * z)


def test_blocks_add_up_to_the_whole_in_constant_memory():
    z, weights = shifted(4.0, 5000)
    summary = WeightSummary()
    for rows in np.split(np.arange(5000), [0, 1, 700, 3000]):
        summary += WeightSummary.of(weights[rows], z[rows] > 4)
    terms = weights * (z > 4)
    assert summary.effective_size == pytest.approx(terms.sum() ** 2 / (terms**2).sum())
    assert summary.largest_share == pytest.approx(terms.max() / terms.sum())
    assert len(summary.largest) == 200


def test_a_good_proposal_is_trusted_although_its_weights_are_wild():
    for seed in range(20):
        z, weights = shifted(5.0, 2000, seed)
        assert WeightSummary.of(weights, z > 5).verdict().trusted


def test_a_proposal_that_overshoots_is_not_trusted():
    for seed in range(20):
        z, weights = shifted(7.0, 2000, seed)
        assert not WeightSummary.of(weights, z > 3).verdict().trusted


def test_tail_index_of_a_pareto_law():
    terms = np.random.default_rng(0).random(100_000) ** -0.4
    assert WeightSummary.of(terms, np.ones(100_000)).tail_index == pytest.approx(0.4, abs=0.1)


def test_no_event_is_not_certainty():
    verdict = WeightSummary.of(np.ones(3), np.array([0.0, np.nan, 0.0])).verdict()
    assert not verdict.trusted
    assert "None of the 3" in verdict.reason


def test_the_mean_of_the_weights_is_tested_only_when_they_are_bounded():
    summary = WeightSummary.of(np.full(10_000, 0.5), np.ones(10_000))
    assert summary.verdict().trusted
    assert "must average 1" in summary.verdict(bound=10).reason
    weights = 10.0 * (np.random.default_rng(0).random(10_000) < 0.1)
    assert WeightSummary.of(weights, np.ones(10_000)).verdict(bound=10).trusted
