"""Whether an importance-sampling estimate can be trusted, judged from its terms: weight times response.

The weights alone say little. For a rare event they are meant to be very uneven, and only those of the runs
with a response matter (Owen 2013, chapter 9). No diagnostic can see a region that was never sampled.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from advisor.space.arrays import Floats

_KEPT = 200  # largest terms
_FEWEST_EFFECTIVE = 50
_LARGEST_SHARE = 0.1
_HEAVIEST_TAIL = 0.7  # beyond it no practical number of runs is enough (Vehtari and others 2024)
_FALSE_ALARM = 1e-6  # per look at the weights' mean


@dataclass(frozen=True)
class Verdict:
    trusted: bool
    reason: str


@dataclass(frozen=True, eq=False)
class WeightSummary:
    """Running sums over blocks of independent draws, in constant memory."""

    count: int = 0
    hits: int = 0  # terms that are not zero
    weight_sum: float = 0.0
    term_sum: float = 0.0  # of absolute values
    term_norm: float = 0.0  # the root of the sum of squares, which does not underflow
    largest: Floats = field(default_factory=lambda: np.empty(0))  # absolute values, descending

    @classmethod
    def of(cls, weights: Floats, responses: Floats) -> "WeightSummary":
        """A NaN response, from a run with no value, adds no term."""
        terms = np.abs(weights * responses)
        terms = terms[terms > 0]
        top = float(terms.max(initial=0.0))
        norm = top * float(np.linalg.norm(terms / top))
        return cls(len(weights), len(terms), float(weights.sum()), float(terms.sum()), norm, _largest(terms))

    def __add__(self, other: "WeightSummary") -> "WeightSummary":
        return WeightSummary(
            self.count + other.count,
            self.hits + other.hits,
            self.weight_sum + other.weight_sum,
            self.term_sum + other.term_sum,
            math.hypot(self.term_norm, other.term_norm),
            _largest(np.concatenate([self.largest, other.largest])),
        )

    @property
    def effective_size(self) -> float:
        """(Σ|term|)² / Σ term²: how many equal terms would be as informative."""
        return (self.term_sum / self.term_norm) ** 2 if self.hits else 0.0

    @property
    def largest_share(self) -> float:
        """The part of the estimate that rests on a single run."""
        return float(self.largest[0]) / self.term_sum if self.hits else 0.0

    @property
    def tail_index(self) -> float:
        """Hill's (1975) estimate of k in P(term > x) ~ x^(−1/k). The variance is finite for k < 1/2."""
        size = min(self.hits // 10, int(3 * math.sqrt(self.hits)), _KEPT - 1)
        return float(np.log(self.largest[:size] / self.largest[size]).mean()) if size >= 20 else math.nan

    def verdict(self, bound: float | None = None) -> Verdict:
        """`bound` is the largest possible weight, if there is one. More runs can change the verdict."""
        if bound is not None and self._mean_refuted(bound):
            return Verdict(
                False,
                f"The runs' weights average {self.weight_sum / self.count:.3g} where they must average 1, so "
                "the proposal leaves out values that the model can draw, or is not the law that was sampled.",
            )
        if not self.hits:
            return Verdict(False, f"None of the {self.count:,} weighted runs gave a value other than zero.")
        worth = f"The {self.count:,} weighted runs are worth {self.effective_size:,.0f} equal ones"
        if self.largest_share > _LARGEST_SHARE:
            return Verdict(False, f"{worth}, and one alone makes up {self.largest_share:.0%} of the answer.")
        if self.effective_size < _FEWEST_EFFECTIVE:
            return Verdict(False, f"{worth}, and a reliable interval needs {_FEWEST_EFFECTIVE}.")
        if self.tail_index > _HEAVIEST_TAIL:
            return Verdict(
                False,
                "Ever heavier runs keep turning up, so the answer is probably too small and its interval too "
                f"narrow (tail index {self.tail_index:.2f}, above {_HEAVIEST_TAIL}).",
            )
        return Verdict(True, f"{worth}, and none dominates the answer.")

    def _mean_refuted(self, bound: float) -> bool:
        """Bernstein's inequality, with the variance bound − 1 that no weight of mean 1 can exceed.

        A t-test would not do: rare large weights leave the sample's mean and variance both too small.
        """
        log = math.log(2 / _FALSE_ALARM)
        allowed = math.sqrt(2 * self.count * max(bound - 1, 0) * log) + 2 * bound * log / 3
        return abs(self.weight_sum - self.count) > allowed


def _largest(terms: Floats) -> Floats:
    return np.sort(terms)[::-1][:_KEPT].copy()
