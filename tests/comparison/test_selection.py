import numpy as np
import pytest

from advisor.comparison.selection import Selection
from advisor.errors import AdvisorError


def select(draw, scenarios, indifference, minimize=False):
    state = Selection.start(scenarios, indifference, minimize=minimize, confidence=0.95)
    while not state.done:
        state = state.fed(draw(state.next_block)[:, list(state.survivors)])
    return state


def test_the_choice_and_the_intervals_hold_when_the_rivals_are_just_too_far_behind():
    rng, means, right = np.random.default_rng(0), np.array([0.0, 1.01, 0.0, 0.0]), 0
    truth = [-1.01, 1.01, -1.01, -1.01]
    for _ in range(200):
        contest = select(
            lambda n: means + rng.normal(0, [1, 2, 3, 1], (n, 4)) + rng.normal(0, 9, (n, 1)), 4, 1
        ).contest
        covered = all(
            low <= value <= high for value, (low, high) in zip(truth, contest.intervals, strict=True)
        )
        right += covered and contest.leader == 1
    assert right >= 186


def test_clear_losers_leave_at_once_however_small_the_indifference():
    rng = np.random.default_rng(0)
    state = select(lambda n: rng.normal([0, 0.3, 20], 1, (n, 3)), 3, 1e-6, minimize=True)
    assert state.contest.best == 0
    assert state.runs[2] == 10 < state.runs[0] < 5000


def test_identical_scenarios_end_as_a_tie():
    rng = np.random.default_rng(0)
    state = select(lambda n: np.repeat(rng.standard_normal((n, 1)), 2, axis=1), 2, 0.5)
    assert (state.contest.best, state.contest.tied) == (None, (1,))


def test_no_difference_seen_yet_is_not_a_tie():
    state = Selection.start(2, 0.01, minimize=True, confidence=0.95).fed(np.zeros((20, 2)))
    assert not state.done


def test_blocks_of_any_size_accumulate_the_same_moments():
    runs = np.random.default_rng(0).standard_normal((12, 3))
    state = Selection.start(3, 0.1, minimize=True, confidence=0.95).fed(runs[:1]).fed(runs[1:5]).fed(runs[5:])
    assert state.contest.estimates == pytest.approx(runs.mean(axis=0))
    assert state.comoments / 11 == pytest.approx(np.cov(runs.T))


def test_bad_input():
    with pytest.raises(AdvisorError, match="positive"):
        Selection.start(2, 0.0, minimize=True, confidence=0.95)
    with pytest.raises(AdvisorError, match="missing"):
        Selection.start(2, 1.0, minimize=True, confidence=0.95).fed(np.full((10, 2), np.nan))
