"""Fully sequential selection of the best, to within an indifference δ, on common random numbers.

The boundary is the triangle of Paulson (1964) and Kim and Nelson (2001), with variances updated as in Kim and
Nelson (2006), but read as a confidence sequence. A Brownian sum with variance σ² per run ever exceeds its
mean by a + nδ/2 with probability exp(−aδ/σ²), so the allowance a/n + δ/2 holds at all looks together.

A scenario is dropped only when it cannot be the best, and sampling ends when no survivor can lead the leader
by more than δ. So the choice is within δ of the best whatever the true means, not only when the best is δ
ahead, and the MCB intervals hold at any stop. Runs must be independent and their differences near normal;
with updated variances the guarantee is asymptotic.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from advisor.comparison.contest import Contest
from advisor.comparison.differences import Differences
from advisor.comparison.observations import Observations
from advisor.comparison.skewness import widened
from advisor.space.arrays import Floats

FIRST_STAGE = 10
_LEAST_BLOCK = 4
_EARLY = 0.1  # of α goes to t tests, which drop clear losers sooner than the triangle when δ is small


@dataclass(frozen=True, eq=False)
class Selection:
    """The state so far. Until `done`, run the `survivors` `next_block` more times and call `after`."""

    indifference: float
    confidence: float
    contest: Contest  # each pair as of the last look at which both were run
    runs: int = 0  # of each survivor
    looks: int = 0

    @classmethod
    def start(cls, scenarios: int, indifference: float, *, minimize: bool, confidence: float) -> "Selection":
        square = np.zeros((scenarios, scenarios))
        contest = Contest(np.zeros(scenarios), square, square + np.inf, square != 0, minimize)
        return cls(indifference, confidence, contest)

    @property
    def survivors(self) -> tuple[int, ...]:
        """In ascending order, which is that of the observations' columns."""
        return tuple(sorted(self.contest.contenders))

    @property
    def done(self) -> bool:
        return self.runs >= FIRST_STAGE and self.contest.regret <= self.indifference

    @property
    def next_block(self) -> int:
        """A size that overshoots the stop by little. Any other is as valid."""
        return max(FIRST_STAGE - self.runs, self.runs // 10, _LEAST_BLOCK)

    def after(self, observations: Observations) -> "Selection":
        """The state after a look at all the survivors' runs so far, whose corrections may have improved."""
        alive, contest = list(self.survivors), self.contest
        pairs = np.ix_(alive, alive)
        state = replace(self, runs=min(observations.counts), looks=self.looks + 1)
        differences = Differences.of(observations.means, observations.covariance, observations.freedom)
        means, leads = contest.estimates.copy(), contest.leads.copy()
        allowances, identical = contest.allowances.copy(), contest.identical.copy()
        means[alive], identical[pairs] = observations.means, differences.identical
        leads[pairs] = -differences.values if contest.minimize else differences.values
        allowances[pairs] = state._allowances(differences.std_errors, observations)
        return replace(state, contest=Contest(means, leads, allowances, identical, contest.minimize))

    def _allowances(self, errors: Floats, observations: Observations) -> Floats:
        count, look = self.runs, self.looks
        alpha, dof = (1 - self.confidence) / (len(self.contest.estimates) - 1), count - 1
        # Kim and Nelson's η·dof: ln(1/α), enlarged because the variance is estimated.
        height = dof / 2 * (((1 - _EARLY) * alpha) ** (-2 / dof) - 1)
        triangle = height * errors**2 / self.indifference + self.indifference / 2
        early = stats.t.isf(_EARLY * alpha / (look * (look + 1)), dof) * errors
        # A difference that has not varied yet may do so in ln(1/α)/n of all runs. The outputs' range stands
        # in for its size, or 1, as for a count, when they have not varied either.
        ranges = np.nanmax(observations.values, axis=0) - np.nanmin(observations.values, axis=0)
        sizes = np.maximum(ranges[:, None], ranges)
        unseen = np.where(sizes > 0, sizes, 1.0) * math.log(1 / alpha) / count
        unseen[observations.are_twins] = 0.0
        # So may a difference that has hardly varied, as when one event in many runs is all that was seen.
        seldom = unseen if observations.is_binary else 0.0
        least = widened(np.minimum(triangle, early), errors, observations, self.contest.minimize)
        return np.where(errors > 0, np.maximum(least, seldom), unseen)
