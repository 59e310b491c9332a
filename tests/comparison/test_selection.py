import numpy as np

from advisor.comparison.observations import Observations
from advisor.comparison.selection import Selection


def look(state, runs):
    alive = list(state.survivors)
    return state.after(Observations(tuple(map(str, alive)), runs[:, alive], paired=True))


def select(draw, scenarios, indifference, minimize=False):
    state = Selection.start(scenarios, indifference, minimize=minimize, confidence=0.95)
    runs = np.empty((0, scenarios))
    while not state.done:
        runs = np.concatenate([runs, draw(state.next_block)])
        state = look(state, runs)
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
    assert 10 < state.runs < 5000
    first = look(
        Selection.start(3, 1e-6, minimize=True, confidence=0.95), rng.normal([0, 0.3, 20], 1, (10, 3))
    )
    assert first.survivors == (0, 1)


def test_identical_scenarios_end_as_a_tie():
    rng = np.random.default_rng(0)
    state = select(lambda n: np.repeat(rng.standard_normal((n, 1)), 2, axis=1), 2, 0.5)
    assert (state.contest.best, state.contest.tied) == (None, (1,))


def test_no_difference_seen_yet_is_not_a_tie():
    state = look(Selection.start(2, 0.01, minimize=True, confidence=0.95), np.zeros((20, 2)))
    assert not state.done
