"""Output analysis of one long run: warm-up, batch size and drift.

Every function takes a series of small-batch means, in order, each over the same number of observations. Sizes
and positions count those small batches.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from advisor.errors import AdvisorError
from advisor.space.arrays import Floats

SHORTEST_SERIES = 20
_FEWEST_BATCHES, _MOST_BATCHES = 10, 30  # more than 30 barely narrow an interval (Schmeiser 1982)
_MARGIN = 8  # the test has little power, so batches are this much longer than the first that pass it
_TEST_LEVEL = 0.1
_EXCURSION = 2.0  # how much an ordinary early peak may raise the MSER criterion
_DRIFT_BATCHES = 100
_WANDERING = 0.75  # stationary runs long enough for an interval stay well below this correlation
_TREND_LEVEL = 1e-4
_GLIMPSES = 64  # so many points of a random walk have a correlation below 0.7 about once in 100 times


@dataclass(frozen=True)
class Batching:
    """The last count × size entries of a series, in `count` batches. The few before them join the warm-up."""

    size: int
    count: int
    independent: bool  # False: the run is too short for its memory, and an interval would be too narrow
    correlation: float  # between neighbouring batches

    def means(self, series: Floats) -> Floats:
        """The batch means, along the first axis, of this series or of any that runs beside it."""
        return _batch_means(series, self.size, self.count)

    def variance(self, series: Floats) -> float:
        """Of the mean of a long stretch of this series, times its number of entries."""
        means = self.means(series)
        return 0.0 if _constant(means) else self.size * float(means.var(ddof=1))


@dataclass(frozen=True)
class Drift:
    drifting: bool
    reason: str


def warm_up(series: Floats) -> int:
    """How many leading entries to leave out, by MSER (White 1997): the d that minimises S²(d) / (n − d).

    S²(d) is the variance of what is left. Only the first half is searched, since the criterion is erratic
    later. MSER also cuts off a queue's ordinary early peaks, which biases the mean downwards. So the cut
    moves back to where the series first crossed its final mean, unless what lies between is far out of the
    ordinary. A series that mostly stands still has only such peaks to show its mean, and keeps them all.
    """
    _require_series(series)
    backwards = (series - series[len(series) // 2 :].mean())[::-1]
    left = np.arange(1, len(series) + 1)
    criterion = (np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / left) / left**2
    criterion = criterion[::-1][: len(series) // 2 + 1]
    cut = int(criterion.argmin())
    if np.mean(series[cut:] == np.median(series[cut:])) > 0.5:
        return _first_crossing(series, cut, 1)
    crossing = _first_crossing(series, cut, max(cut // 5, 1))
    return crossing if criterion[crossing] <= _EXCURSION * criterion[cut] else cut


def choose_batches(series: Floats) -> Batching:
    """Batches with nearly independent means, for a warmed-up series or its residuals after controls.

    They are longer, by a margin, than the shortest that pass the test.
    """
    (size, independent), length = independent_size(series), len(series)
    size = length // min(max(length // (_MARGIN * size), _FEWEST_BATCHES), _MOST_BATCHES)
    count = length // size
    return Batching(size, count, independent, _correlation(_batch_means(series, size, count)))


def independent_size(series: Floats) -> tuple[int, bool]:
    """A size that doubles until von Neumann's test finds no positive correlation (Fishman 1978).

    False says that the batches ran out first.
    """
    _require_series(series, SHORTEST_SERIES // 2)
    size, length = 1, len(series)
    while not (independent := _uncorrelated(_batch_means(series, size, length // size))):
        if length // (2 * size) < 2 * _FEWEST_BATCHES:
            break
        size *= 2
    return size, independent


def multiplier(means: Floats, confidence: float) -> float:
    """How many standard errors S/√n the interval for independent batch means reaches to each side.

    A run that misses a queue's rare long peaks has both a low mean and a low S, so the plain t interval
    covers too seldom. So t grows by |skewness|·(2t² + 1) / 6√n, the Cornish–Fisher term (Johnson 1978), on
    both sides.
    """
    t = float(stats.t.isf((1 - confidence) / 2, len(means) - 1))
    skewness = 0.0 if _constant(means) else abs(float(stats.skew(means - means.mean(), bias=False)))
    return t + skewness * (2 * t**2 + 1) / (6 * math.sqrt(len(means)))


def memory(series: Floats) -> float:
    """How many entries are worth one independent one: the variance of their mean, over what it would be."""
    if _constant(series):
        return 1.0
    return choose_batches(series).variance(series) / float(series.var(ddof=1))


def returns(path: Floats, most_correlation: float) -> bool:
    """Whether a path keeps coming back to one level, as a trend or a random walk does not."""
    glimpses = path[:: max(1, len(path) // _GLIMPSES)]
    return (
        len(glimpses) >= _GLIMPSES and not _constant(glimpses) and _correlation(glimpses) < most_correlation
    )


def detect_drift(series: Floats) -> Drift:
    """Whether a warmed-up series shows no steady state: it trends, or it wanders as a random walk does.

    No finite run can tell these from a steady state that is approached very slowly, and the reason says so.
    """
    _require_series(series, SHORTEST_SERIES // 2)
    remedy = "Either it has no steady state, as in an overloaded queue, or the run is too short."
    if slope := _trend(_batch_means(series, len(series) // _FEWEST_BATCHES, _FEWEST_BATCHES)):
        return Drift(
            True, f"The output keeps {'rising' if slope > 0 else 'falling'} through the run. {remedy}"
        )
    count = min(len(series), _DRIFT_BATCHES)
    if _correlation(_batch_means(series, len(series) // count, count)) > _WANDERING:
        return Drift(True, f"The output wanders without returning to one level. {remedy}")
    return Drift(False, "The output varies around one level.")


def _first_crossing(series: Floats, cut: int, size: int) -> int:
    """Where the start, in batches of `size`, first passes the mean of the rest; at most `cut`."""
    sides = np.sign(_batch_means(series[: cut - cut % size], size, cut // size) - series[cut:].mean())
    crossed = np.flatnonzero(sides != sides[:1])
    return int(crossed[0]) * size if len(crossed) else cut


def _batch_means(series: Floats, size: int, count: int) -> Floats:
    means: Floats = series[len(series) - size * count :].reshape(count, size, *series.shape[1:]).mean(axis=1)
    return means


def _constant(means: Floats) -> bool:
    return bool(np.ptp(means) <= 1e-13 * np.abs(means).max())


def _correlation(means: Floats) -> float:
    """Von Neumann's (1941) lag-one statistic, 1 − Σ(successive differences)² / 2Σ(deviations)²."""
    return (
        0.0 if _constant(means) else 1 - float((np.diff(means) ** 2).sum() / (2 * len(means) * means.var()))
    )


def _uncorrelated(means: Floats) -> bool:
    spread = math.sqrt((len(means) - 2) / (len(means) ** 2 - 1))
    return bool(_correlation(means) <= stats.norm.isf(_TEST_LEVEL) * spread)


def _trend(means: Floats) -> float:
    """The slope against time, or 0 if chance explains it."""
    if _constant(means):
        return 0.0
    line = stats.linregress(np.arange(len(means)), means)
    return float(line.slope) if line.pvalue < _TREND_LEVEL else 0.0


def require_length(length: int, shortest: int) -> None:
    if length < shortest:
        raise AdvisorError(
            f"The run is too short to judge its steady state: it fills {length} batches, and at least "
            f"{shortest} are needed. Allow more observations, or more time."
        )


def _require_series(series: Floats, shortest: int = SHORTEST_SERIES) -> None:
    require_length(len(series), shortest)
    if not np.isfinite(series).all():
        raise AdvisorError(
            "The run has missing or infinite observations. Make the model yield finite numbers."
        )
