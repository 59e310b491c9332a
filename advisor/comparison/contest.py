"""Multiple comparisons with the best: the intervals and the decision that follow from pairwise bounds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.space.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Contest:
    """Constrained MCB (Hsu 1984; Hsu 1996, chapter 4). Scenarios are numbered from 0.

    `leads[i, j]` estimates by how much i is better than j, whichever the direction. A procedure supplies
    `allowances` such that, with the stated confidence, the truly best scenario b has a true lead of at most
    leads[b, j] + allowances[b, j] over every j. Everything here follows from that one event.
    """

    estimates: Floats
    leads: Floats
    allowances: Floats
    identical: Bools  # pairs whose results never differed
    minimize: bool

    @cached_property
    def contenders(self) -> tuple[int, ...]:
        """The scenarios that may be the best, the most promising first."""
        possible = np.flatnonzero(self._bounds.min(axis=1) >= 0)
        order = np.argsort(-self.leads[np.ix_(possible, possible)].min(axis=1), kind="stable")
        return tuple(possible[order].tolist())

    @property
    def leader(self) -> int:
        return self.contenders[0]

    @property
    def best(self) -> int | None:
        return self.leader if len(self.contenders) == 1 else None

    @property
    def tied(self) -> tuple[int, ...]:
        """The other contenders whose results never differed from the leader's."""
        return tuple(i for i in self.contenders[1:] if self.identical[i, self.leader])

    @property
    def regret(self) -> float:
        """The most that can be lost by picking the leader."""
        return self._shortfall(self.leader)

    @cached_property
    def intervals(self) -> tuple[tuple[float, float], ...]:
        """For each mean minus the best of the other means, in the output's own sign. Each includes 0."""
        ahead = np.maximum(self._bounds.min(axis=1), 0.0).tolist()
        behind = [self._shortfall(i) for i in range(len(ahead))]
        below, above = (ahead, behind) if self.minimize else (behind, ahead)
        return tuple((0.0 - low, high) for low, high in zip(below, above, strict=True))

    def further_runs(self, runs: int) -> float:
        """About how many more runs per scenario would single out the leader, if the leads seen are true.

        Allowances fall as 1/√n, and are brought to two thirds of the leads, which suffices about four times
        in five. It is 0 when only ties remain, and infinite when a noisy lead is exactly 0.
        """
        rivals = [i for i in self.contenders[1:] if i not in self.tied]
        with np.errstate(divide="ignore", over="ignore"):
            factors = (1.5 * self.allowances[rivals, self.leader] / self.leads[self.leader, rivals]) ** 2
        more = runs * (float(factors.max(initial=1.0)) - 1)
        return math.ceil(more) if more < math.inf else more

    @cached_property
    def _bounds(self) -> Floats:
        return np.where(np.eye(len(self.leads), dtype=bool), np.inf, self.leads + self.allowances)

    def _shortfall(self, scenario: int) -> float:
        return max((float(self._bounds[i, scenario]) for i in self.contenders if i != scenario), default=0.0)
