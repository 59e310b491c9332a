"""Differences between scenarios' estimates, and simultaneous intervals for them."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from advisor.comparison.critical import JointErrors
from advisor.errors import AdvisorError
from advisor.space.arrays import Bools, Floats

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Differences:
    """Matrices whose entry [i, j] is about scenario i's estimate minus scenario j's."""

    values: Floats
    std_errors: Floats  # exactly 0 where the difference never varied
    dof: Floats

    @property
    def identical(self) -> Bools:
        same: Bools = (self.values == 0) & (self.std_errors == 0)
        return same

    @classmethod
    def of(cls, estimates: Floats, covariance: Floats, dof: float | Floats) -> "Differences":
        """`covariance` is that of the estimates. For paired runs `dof` is one number.

        For independent runs it has one entry per scenario, and Welch's (1947) formula combines them.
        """
        require_comparable(estimates, covariance, dof)
        variances = np.diag(covariance)
        total = variances[:, None] + variances
        rounding = _ROUNDING * (np.abs(estimates)[:, None] + np.abs(estimates))
        spread = total - 2 * covariance
        constant = spread <= _ROUNDING * total + rounding**2
        values = estimates[:, None] - estimates
        values = np.where(constant & (np.abs(values) <= rounding + np.sqrt(_ROUNDING * total)), 0.0, values)
        combined = np.full(total.shape, np.min(dof), dtype=float)
        if np.ndim(dof):
            parts = np.divide(variances[:, None], total, out=np.full(total.shape, 0.5), where=total > 0)
            inverse = parts**2 / np.asarray(dof)[:, None]
            combined = 1 / np.maximum(inverse + inverse.T, 1e-12)
        return cls(values, np.sqrt(np.where(constant, 0.0, spread)), combined)


@dataclass(frozen=True)
class Difference:
    """The mean of scenario `first` minus that of `second`."""

    first: int
    second: int
    value: float
    std_error: float
    interval: tuple[float, float]


def simultaneous_differences(
    estimates: Floats,
    covariance: Floats,
    dof: float | Floats,
    *,
    confidence: float,
    baseline: int | None = None,
) -> tuple[Difference, ...]:
    """Two-sided intervals that hold together: for all pairs, or for every other scenario minus `baseline`.

    Each is a t interval on its own standard error, at a level that allows for the correlations. With equal
    variances and correlations they approach Tukey's intervals, and Dunnett's (1955). Estimates must be near
    normal.
    """
    differences = Differences.of(estimates, covariance, dof)
    second, first = np.triu_indices(len(estimates), 1)
    if baseline is not None:
        first = np.delete(np.arange(len(estimates)), baseline)
        second = np.full_like(first, baseline)
    values, errors = differences.values[first, second], differences.std_errors[first, second]
    joint = JointErrors(covariance, float(np.min(dof)), 1 - confidence)
    level = joint.level(first[errors > 0], second[errors > 0], two_sided=True)
    widths = stats.t.isf(level, differences.dof[first, second]) * errors
    rows = zip(
        first.tolist(), second.tolist(), values.tolist(), errors.tolist(), widths.tolist(), strict=True
    )
    return tuple(Difference(i, j, value, error, (value - w, value + w)) for i, j, value, error, w in rows)


def require_comparable(estimates: Floats, covariance: Floats, dof: float | Floats) -> None:
    if len(estimates) < 2:
        raise AdvisorError("A comparison needs at least two scenarios. Add another, or use advise for one.")
    if np.min(dof) < 1:
        raise AdvisorError("There are too few runs to tell how much the results vary. Allow more runs.")
    if not (np.isfinite(estimates).all() and np.isfinite(covariance).all()):
        raise AdvisorError(
            "A scenario has missing or infinite results, so it cannot be compared. Check the model's output."
        )
