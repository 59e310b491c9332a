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
from advisor.comparison.differences import Differences, require_comparable
from advisor.errors import AdvisorError
from advisor.space.arrays import Floats

FIRST_STAGE = 10
_EARLY = 0.1  # of α goes to t tests, which drop clear losers sooner than the triangle when δ is small


@dataclass(frozen=True, eq=False)
class Selection:
    """The state so far. Until `done`, run the `survivors` `next_block` more times and call `fed`."""

    indifference: float
    confidence: float
    contest: Contest  # each pair as of the last look at which both were run
    runs: tuple[int, ...]  # by scenario
    looks: int
    comoments: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def start(cls, scenarios: int, indifference: float, *, minimize: bool, confidence: float) -> "Selection":
        zeros, square = np.zeros(scenarios), np.zeros((scenarios, scenarios))
        require_comparable(zeros, square, FIRST_STAGE - 1)
        if not 0 < indifference < math.inf:
            raise AdvisorError(
                f"The indifference must be positive, not {indifference}. Give the smallest difference "
                "that matters, in the output's units."
            )
        contest = Contest(zeros, square, square + np.inf, square != 0, minimize)
        return cls(
            indifference, confidence, contest, (0,) * scenarios, 0, square, zeros + np.inf, zeros - np.inf
        )

    @property
    def survivors(self) -> tuple[int, ...]:
        """In ascending order, which is that of a block's columns."""
        return tuple(sorted(self.contest.contenders))

    @property
    def done(self) -> bool:
        return self.contest.regret <= self.indifference

    @property
    def next_block(self) -> int:
        """A size that overshoots the stop by little. Any other is as valid."""
        return max(FIRST_STAGE - max(self.runs), max(self.runs) // 10, 2)

    def fed(self, block: Floats) -> "Selection":
        """The state after `block`, runs × survivors, in which each row shares its random numbers."""
        alive = list(self.survivors)
        pairs, before = np.ix_(alive, alive), max(self.runs)
        count = before + len(block)
        means, comoments = self.contest.estimates.copy(), self.comoments.copy()
        lowest, highest, runs = self.lowest.copy(), self.highest.copy(), np.array(self.runs)
        require_comparable(self.contest.estimates, block, len(block))
        shift, centred = block.mean(axis=0) - means[alive], block - block.mean(axis=0)
        means[alive] += shift * len(block) / count
        comoments[pairs] += centred.T @ centred + np.outer(shift, shift) * before * len(block) / count
        lowest[alive] = np.minimum(lowest[alive], block.min(axis=0))
        highest[alive] = np.maximum(highest[alive], block.max(axis=0))
        runs[alive] = count
        contest = replace(self.contest, estimates=means)
        state = replace(
            self,
            contest=contest,
            runs=tuple(runs.tolist()),
            comoments=comoments,
            lowest=lowest,
            highest=highest,
        )
        return state._judged() if count >= FIRST_STAGE else state

    def _judged(self) -> "Selection":
        alive, count = list(self.survivors), max(self.runs)
        pairs = np.ix_(alive, alive)
        covariance = self.comoments[pairs] / (count * (count - 1))
        differences = Differences.of(self.contest.estimates[alive], covariance, count - 1)
        leads, allowances = self.contest.leads.copy(), self.contest.allowances.copy()
        leads[pairs] = -differences.values if self.contest.minimize else differences.values
        allowances[pairs] = self._allowances(differences.std_errors, (self.highest - self.lowest)[alive])
        identical = self.contest.identical.copy()
        identical[pairs] = differences.identical
        contest = replace(self.contest, leads=leads, allowances=allowances, identical=identical)
        return replace(self, contest=contest, looks=self.looks + 1)

    def _allowances(self, errors: Floats, ranges: Floats) -> Floats:
        count, look = max(self.runs), self.looks + 1
        alpha, dof = (1 - self.confidence) / (len(self.runs) - 1), count - 1
        # Kim and Nelson's η·dof: ln(1/α), enlarged because the variance is estimated.
        height = dof / 2 * (((1 - _EARLY) * alpha) ** (-2 / dof) - 1)
        triangle = height * errors**2 / self.indifference + self.indifference / 2
        early = stats.t.isf(_EARLY * alpha / (look * (look + 1)), dof) * errors
        # A difference that has not varied yet may do so in ln(1/α)/n of all runs. The outputs' range stands
        # in for its size, or 1, as for a count, when they have not varied either.
        sizes = np.maximum(ranges[:, None], ranges)
        unseen = np.where(sizes > 0, sizes, 1.0) * math.log(1 / alpha) / count
        return np.where(errors > 0, np.minimum(triangle, early), unseen)
