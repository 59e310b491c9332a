"""Paired scenarios with unequal counts, as a design in incomplete blocks.

A run that one scenario lacks puts all its luck into the difference of their plain means. So each result is
taken as a scenario's effect plus a run's, and both are fitted by least squares. That is linear, with
weights that depend only on which runs were made, so it is unbiased whether or not the two effects do add.
"""

from dataclasses import replace

import numpy as np

from advisor.comparison.observations import Observations
from advisor.space.arrays import Floats

_LEAST_SHARED = 8
_MOST_LEFT = 0.3  # of the variance of a difference, after pairing


def is_worth_evening(seen: Observations) -> bool:
    """Whether counts differ, and every scenario clearly shares its luck with the one that has most runs."""
    fullest = seen.values[:, np.argmax(seen.counts)]
    for column in seen.values.T:
        both = ~np.isnan(column + fullest)
        if both.sum() < max(_LEAST_SHARED, 0.8 * min(seen.counts)):
            return False
        if (column - fullest)[both].var() >= _MOST_LEFT * (column[both].var() + fullest[both].var()):
            return False
    return min(seen.counts) < len(seen.values)


def evened(seen: Observations) -> Observations:
    """Each scenario's mean as if it had every run. The scores are each run's influence on those means."""
    made = ~np.isnan(seen.values)
    shares = made / made.sum(axis=1, keepdims=True)
    values = np.where(made, seen.values - seen.means.mean(), 0.0)

    def within_runs(table: Floats) -> Floats:
        return np.asarray(made * (table - (shares * table).sum(axis=1, keepdims=True)))

    # Adding a constant settles the effects' sum at 0, which the runs leave open.
    inverse = np.linalg.inv(np.diag(made.sum(axis=0)) - made.T @ shares + 1.0)
    effects = inverse @ within_runs(values).sum(axis=0)
    influence = len(values) * within_runs(values - effects) @ inverse
    levels = (shares * (values - effects)).sum(axis=1) - influence @ shares.mean(axis=0)
    scores = seen.means.mean() + effects + influence + levels[:, None]
    return replace(seen, corrections=seen.scores - scores)
