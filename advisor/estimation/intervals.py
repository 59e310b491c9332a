"""From an estimate and its standard error to an interval that keeps its promise."""

import math
from dataclasses import dataclass

from scipy import special

# A sample that misses the truth is one that missed the long tail, so it understates its own skewness.
_SKEW_ALLOWANCE = 4.0
_CHANCE_SKEW = 18.0  # normal samples seldom show a squared skewness above this over their size
UNSEEN_ERROR = 1.5  # times a critical value near 2, the rule of three
_TAIL_ALLOWANCE = 8.0  # found by calibration on lognormal and Pareto tails
_LONG_TAIL = 1.8  # deviations; an exponential tail has 1
_NEXT_TO_NONE = 1e-3
_FEW_EVENTS = 10
_MANY_EVENTS = 100


@dataclass(frozen=True)
class Inference:
    """An estimate, and what is known of its error."""

    value: float
    std_error: float
    freedom: float
    crude_variance: float  # of the crude estimator, times its number of runs
    rows: int
    units: int
    missing: int = 0
    skewness: float = 0.0  # of the estimator itself
    events: int | None = None  # runs with the rarer outcome, where every run gives 0 or 1
    smoothed: bool = False  # its events were integrated or reweighted, not counted
    unseen: float = 0.0  # probability of the strata that had no run
    limits: tuple[float, float] | None = None  # an interval found by other means, as a quantile's is
    bias: float = 0.0  # of a nonlinear form, to second order
    reweighted: bool = False  # rare events were sought out, so none is likely to be unseen
    tail_effect: float = 0.0  # of one more run far out in the tail
    surprise: float = 0.0  # the size of a rare event that is known to be possible
    warnings: tuple[str, ...] = ()

    def interval(self, confidence: float, least_skewness: float = 0.0) -> tuple[float, float]:
        """`least_skewness` is that of one unit, assumed even where the sample shows less."""
        if self.limits is not None:
            return self.limits
        if math.isnan(self.value):
            return math.nan, math.nan
        if self.units < 2 or self.rows - self.missing < 2:
            return (-math.inf, math.inf) if self.events is None else (0.0, 1.0)
        squared = max(self.evident_skewness**2, least_skewness**2 / self.units)
        critical = critical_value(confidence, self.freedom, squared)
        # The tail's allowance can undo a technique's gain, but the plain average's error already covers it.
        plain = max(self.std_error, math.sqrt(self.crude_variance / self.rows))
        # Both it and the skewness term speak of the tail, so one does not multiply the other.
        tail = self._tail_error * critical_value(confidence, self.freedom) / critical
        margin = critical * max(min(math.hypot(self.std_error, tail), plain), self._least_error)
        if self.events is None:
            return self.value - margin, self.value + margin
        return self._probability_interval(confidence, margin)

    @property
    def evident_skewness(self) -> float:
        """Its size, less what chance would show."""
        return math.sqrt(max(self.skewness**2 - _CHANCE_SKEW / max(self.units, 1) ** 2, 0.0))

    @property
    def is_at_floor(self) -> bool:
        """Whether the allowance for unseen events, and not the spread of the runs, sets the interval."""
        return self.std_error < self._least_error

    @property
    def is_exact(self) -> bool:
        """Whether next to none of the variance is left, or there never was any."""
        return self.std_error**2 * self.rows <= _NEXT_TO_NONE * self.crude_variance

    @property
    def is_ruled_by_tail(self) -> bool:
        """Whether a tail much longer than an exponential one sets the interval."""
        is_long = self.tail_effect * self.rows > _LONG_TAIL * math.sqrt(self.crude_variance)
        return is_long and self._tail_error > self.std_error / 2

    @property
    def _tail_error(self) -> float:
        """Techniques tame the bulk of the runs, and leave the far tail, which a sample mostly understates."""
        return _TAIL_ALLOWANCE * self.tail_effect

    @property
    def _least_error(self) -> float:
        """An event too rare to have been seen could still move the mean by 3/n of its size.

        That size is taken as one deviation, or as 1 for a count of events. A crude interval is far wider than
        this. One that removed nearly all the variance need not be.
        """
        size = 1.0 if self.events is not None and not self.smoothed else math.sqrt(self.crude_variance)
        return 0.0 if self.reweighted else UNSEEN_ERROR * max(size, self.surprise) / self.rows

    def _probability_interval(self, confidence: float, margin: float) -> tuple[float, float]:
        """Clopper and Pearson's, at the number of plain runs that is as precise (Korn and Graubard 1998)."""
        chance, runs = self.value, float(self.rows - self.missing)
        if self.std_error > 0 if self.smoothed else (self.events or 0) >= _FEW_EVENTS:
            runs = max(chance * (1 - chance), 1 / runs if chance in (0, 1) else 0.0)
            runs /= (margin / critical_value(confidence, math.inf) if self.smoothed else self._error) ** 2
        if runs * min(chance, 1 - chance) >= _MANY_EVENTS:
            return max(chance - margin, 0.0), min(chance + margin, 1.0)
        tail, hits, misses = (1 - confidence) / 2, runs * chance, runs * (1 - chance)
        low = special.betaincinv(hits, misses + 1, tail) if hits > 0 else 0.0
        high = special.betaincinv(hits + 1, misses, 1 - tail) if misses > 0 else 1.0
        return float(low), float(high)

    @property
    def _error(self) -> float:
        """The standard error, enlarged for few degrees of freedom."""
        inflation = critical_value(0.95, self.freedom) / critical_value(0.95, math.inf)
        return max(self.std_error, self._least_error) * inflation


def critical_value(confidence: float, freedom: float, squared_skewness: float = 0.0) -> float:
    """Student's t, widened by the skewness term of its two-sided Edgeworth expansion (Hall 1988).

    That term grows as z⁵ and is useless far out, so it is capped by the one-sided Cornish–Fisher term.
    """
    level = (1 + confidence) / 2
    z = float(special.ndtri(level))
    student = z if math.isinf(freedom) else float(special.stdtrit(max(freedom, 1), level))
    allowed = _SKEW_ALLOWANCE * max(squared_skewness, 0.0)
    two_sided = allowed * z * max(z**4 + 2 * z**2 - 3, 0.0) / 18
    return student + min(two_sided, math.sqrt(allowed) * (2 * z**2 + 1) / 6)
