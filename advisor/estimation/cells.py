"""The stratified estimator Σ w·(mean of a cell), over the strata and the phases of a run."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from advisor.estimation.sums import Groups, Sums
from advisor.space.arrays import Floats
from advisor.transformations.strata import Strata, stratum_probabilities

_UNSEEN_DEVIATIONS = 3.0  # strata are chosen to differ, so one with no run may lie far from the rest


@dataclass(frozen=True)
class Family:
    """Cells whose units have one distribution: a stratum, in each phase that sampled it."""

    weights: tuple[float, ...]
    cells: tuple[Sums, ...]

    @property
    def pooled(self) -> Sums:
        return reduce(operator.add, self.cells)

    def power(self, order: int) -> float:
        """Turns a unit's cumulant of that order into the family's share of the estimator's."""
        return sum(w**order / c.units ** (order - 1) for w, c in zip(self.weights, self.cells, strict=True))


@dataclass(frozen=True)
class Design:
    """Weighted cells. Their weights sum to 1, and `unseen` is the probability of strata with no run."""

    families: tuple[Family, ...]
    unseen: float

    @classmethod
    def of(cls, phases: Sequence[tuple[Strata | None, Groups]]) -> "Design":
        """Each phase counts by its share of the runs, which its outputs have no say in."""
        sizes = [sum(sums.rows for sums in groups.values()) for _, groups in phases]
        found: list[tuple[float, list[tuple[int, Sums]]]] = []
        for strata in dict.fromkeys(strata for strata, _ in phases):
            alike = [
                (size, phase[1]) for size, phase in zip(sizes, phases, strict=True) if phase[0] == strata
            ]
            share = sum(size for size, _ in alike) / sum(sizes)
            for stratum, probability in enumerate(stratum_probabilities(strata)):
                cells = [(size, groups[stratum]) for size, groups in alike if stratum in groups]
                found.append((share * probability, cells))
        seen = sum(weight for weight, cells in found if cells)
        families = [_family(weight / seen, cells) for weight, cells in found if cells]
        return cls(tuple(families), sum(weight for weight, cells in found if not cells))

    @property
    def everything(self) -> Sums:
        return reduce(operator.add, (family.pooled for family in self.families))

    @property
    def mean(self) -> Floats:
        return np.sum([weight * cell.mean for weight, cell in self._cells()], axis=0)  # type: ignore[no-any-return]

    @property
    def crude_variance(self) -> float:
        """Of the plain average of independent runs, times their number."""
        mass, first, second = np.sum([w * cell.crude / cell.rows for w, cell in self._cells()], axis=0)
        if mass <= 0:
            return float("nan")
        present = self.everything.rows - self.everything.missing
        return float(max(second - first**2 / mass, 0.0) / mass**2 * present / max(present - 1, 1))

    @property
    def covariance(self) -> Floats:
        """Of `mean`."""
        return np.asarray(
            np.sum([family.power(2) * family.pooled.covariance for family in self.families], axis=0)
        )

    @property
    def tail_effect(self) -> float:
        """How far one more run that is a tail's length beyond the rest would move the mean."""
        pooled = [(sum(family.weights), family.pooled) for family in self.families]
        return math.hypot(*(weight * sums.tail_scale / sums.rows for weight, sums in pooled))

    def spread(self, gradient: Floats) -> tuple[float, float, float]:
        """Variance of gradient·mean, its degrees of freedom (Satterthwaite 1946) and its third cumulant."""
        everything = self.everything
        # A stratum with one run or none shows no spread of its own, so it is given that of the whole.
        overall = float(gradient @ everything.covariance @ gradient), everything.units - 1
        if self.unseen or any(family.pooled.units < 2 for family in self.families):
            overall = max(overall[0], self.crude_variance), overall[1]
        parts, third = [((_UNSEEN_DEVIATIONS * self.unseen) ** 2 * overall[0], overall[1])], 0.0
        for family in self.families:
            pooled = family.pooled
            own = float(gradient @ pooled.covariance @ gradient), pooled.units - 1
            variance, freedom = own if pooled.units > 1 else overall
            parts.append((family.power(2) * max(variance, 0.0), freedom))
            third += family.power(3) * pooled.third_moment * float(gradient[0]) ** 3
        variance, freedom_left = pool_variances(parts)
        return variance, freedom_left, third

    def _cells(self) -> list[tuple[float, Sums]]:
        return [pair for family in self.families for pair in zip(family.weights, family.cells, strict=True)]


def pool_variances(parts: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The sum of independent variances, each given with its degrees of freedom, and the sum's own."""
    variance = sum(part for part, _ in parts)
    if variance <= 0:
        return 0.0, max(freedom for _, freedom in parts)
    return variance, 1 / sum((part / variance) ** 2 / max(freedom, 1) for part, freedom in parts)


def _family(weight: float, cells: list[tuple[int, Sums]]) -> Family:
    total = sum(size for size, _ in cells)
    return Family(tuple(weight * size / total for size, _ in cells), tuple(sums for _, sums in cells))
