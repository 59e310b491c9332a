"""The runs of several scenarios as plain numbers, wherever they came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.errors import AdvisorError
from advisor.space.arrays import Bools, Floats

# Cross-fitted runs help to correct one another, so their errors add up to a little more than they seem to.
_SHARED_FIT = 8.0


@dataclass(frozen=True, eq=False)
class Observations:
    """`values` is runs × scenarios, with NaN for a run that had no value or was not made.

    Rows are independent. Within a row, values may depend on one another only if they are `paired`.
    """

    names: tuple[str, ...]
    values: Floats
    paired: bool
    corrections: Floats | None = None  # of mean zero, to subtract from paired values
    twins: Sequence[int] | None = None  # equal labels mark scenarios that are known to be the same

    def __post_init__(self) -> None:
        for name, column, count in zip(self.names, self.values.T, self.counts, strict=True):
            if np.isinf(column).any():
                raise AdvisorError(
                    f"Scenario {name!r} gave an infinite result, so it has no mean. Check the model, or "
                    "compare a probability such as P(wait > 30)."
                )
            if count < 2:
                raise AdvisorError(
                    f"Scenario {name!r} had a value in {count} of {len(column):,} runs, too few to compare "
                    "it. Allow more runs, or leave it out."
                )

    @cached_property
    def counts(self) -> list[int]:
        counts: list[int] = (~np.isnan(self.values)).sum(axis=0).tolist()
        return counts

    @property
    def samples(self) -> list[Floats]:
        return [column[~np.isnan(column)] for column in self.values.T]

    @cached_property
    def variances(self) -> Floats:
        """Of one plain run of each scenario."""
        return np.array([sample.var(ddof=1) if np.ptp(sample) else 0.0 for sample in self.samples])

    @cached_property
    def is_binary(self) -> bool:
        return bool(((self.values == 0) | (self.values == 1) | np.isnan(self.values)).all())

    @property
    def are_twins(self) -> Bools:
        labels = np.arange(len(self.names)) if self.twins is None else np.array(self.twins)
        same: Bools = labels[:, None] == labels
        return same

    @cached_property
    def scores(self) -> Floats:
        """A matrix without gaps, whose column means are the estimates."""
        scores = without_gaps(self.values)
        return scores if self.corrections is None else scores - self.corrections

    @cached_property
    def means(self) -> Floats:
        # Summed from the first row, so that a constant comes out exactly.
        means: Floats = self.scores[0] + (self.scores - self.scores[0]).mean(axis=0)
        return means

    @cached_property
    def covariance(self) -> Floats:
        """Of the estimates."""
        if not self.paired:
            return np.diag(self.variances / self.counts)
        counts = np.array(self.counts)
        spread = (self.scores - self.means) * np.sqrt(counts / (counts - 1)) / len(self.values)
        covariance: Floats = spread.T @ spread * (1 + _SHARED_FIT * self._explained / min(counts))
        return covariance

    @property
    def _explained(self) -> float:
        """The share of the variance between scenarios that the corrections took away."""
        if self.corrections is None:
            return 0.0
        tables = (self.scores + self.corrections, self.scores)
        before, after = (float((table - table[:, :1]).var(axis=0).sum()) for table in tables)
        return 1 - after / before if after < before else 0.0

    @property
    def freedom(self) -> float | Floats:
        return min(self.counts) - 1.0 if self.paired else np.array(self.counts) - 1.0

    @cached_property
    def third_moments(self) -> Floats:
        """The third central moment of estimate i minus estimate j."""
        errors = (self.scores - self.means) / len(self.values)
        if not self.paired:
            own: Floats = (errors**3).sum(axis=0)
            return own[:, None] - own
        errors -= errors[:, :1].copy()  # what all share would only cost digits
        mixed = (errors**2).T @ errors
        moments: Floats = mixed.diagonal()[:, None] - mixed.diagonal() - 3 * (mixed - mixed.T)
        return moments


def without_gaps(values: Floats) -> Floats:
    """The mean over the runs with a value is a ratio. These are its terms by the delta method."""
    present = ~np.isnan(values)
    if present.all():
        return values
    counts = np.maximum(present.sum(axis=0), 1)
    means = np.nansum(values, axis=0) / counts
    filled: Floats = means + np.where(present, values - means, 0.0) * len(values) / counts
    return filled
