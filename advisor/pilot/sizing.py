"""How much of a budget goes on looking before the main run."""

import math

import numpy as np

from advisor.estimation.intervals import critical_value
from advisor.experiments.goal import Goal
from advisor.space.arrays import Floats

LEAST_PILOT = 10
FEW_RUNS = 25  # with fewer in all, nothing can be learned and then used
_HOPED_GAIN = 10
_LEAST_HORIZON = 100


def default_runs(vectorized: bool) -> int:
    return 65_536 if vectorized else 1_000


def first_horizon(goal: Goal, vectorized: bool) -> int:
    """Roughly how many runs there will be, before any has been seen."""
    if goal.n is not None and not goal.has_precision:
        return goal.n
    guess = default_runs(vectorized) // (5 if goal.has_precision else 1)
    return min(guess, goal.n or guess)


def revised_horizon(goal: Goal, vectorized: bool, responses: Floats) -> int:
    """The same, given a few values of the first statistic."""
    seen = responses[~np.isnan(responses)]
    if not goal.has_precision:
        return first_horizon(goal, vectorized)
    horizon = float(default_runs(vectorized))
    if len(seen) > 2 and np.ptp(seen) > 0:
        crude = runs_for(float(seen.var(ddof=1)), goal.tolerance(float(seen.mean())), goal.confidence)
        horizon = max(crude / _HOPED_GAIN, horizon // 16, _LEAST_HORIZON)
    return int(min(horizon, goal.n or 1e9))


def runs_for(variance: float, half_width: float, confidence: float) -> float:
    """How many independent runs of this variance give that half-width."""
    if half_width <= 0:
        return math.inf
    ratio = critical_value(confidence, math.inf) / half_width
    return variance * ratio * ratio


def survey_size(horizon: int, vectorized: bool) -> int:
    return int(np.clip(horizon // 10, 4, 200) if vectorized else np.clip(horizon // 25, 4, 12))


def pilot_size(horizon: int, vectorized: bool) -> int:
    return int(min(0.4 * horizon, 5 * math.sqrt(horizon), 1_024 if vectorized else 400))


def early_size(pilot: int, vectorized: bool, draws: float) -> int:
    """The pilot's first runs, whose draws are kept whole to scale the controls."""
    return int(max(2, min(max(4, pilot // 8), 128 if vectorized else 24, pilot // 2, 2e6 // max(draws, 1))))


def power_of_two_below(value: float) -> int:
    return 1 << max(0, int(value).bit_length() - 1)
