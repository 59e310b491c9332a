"""The common laws, inverted one draw at a time without numpy's overhead."""

import math
from bisect import bisect_right
from collections.abc import Callable
from math import exp, log, log1p, sqrt
from operator import index
from typing import Any

import numpy as np
from scipy.special import cython_special as special

from advisor.capture.calls import MOST_INTERVALS, NO_MOMENTS, Cuts, Law, Moments, Single, merged_cuts

_ndtri: Callable[[float], float] = special.ndtri
_gammaincinv: Callable[[float, float], float] = special.gammaincinv
_SHORT_SEARCH = 40  # up to this mean, summing probabilities from zero is the quickest inversion
# A wider range is left to the generator: it is most likely a seed, and too fine for one uniform.
_WIDEST_RANGE = 2**40


def _require(valid: bool) -> None:
    if not valid:
        raise ValueError("The law's parameters are out of range.")


def _normal(u: float, mean: float = 0.0, sd: float = 1.0) -> float:
    return mean + sd * _ndtri(u)


def _lognormal_moments(mu: float = 0.0, sigma: float = 1.0) -> Moments:
    if mu + sigma * sigma > 300:
        return NO_MOMENTS
    mean = exp(mu + sigma * sigma / 2)
    return mean, mean * sqrt(math.expm1(min(sigma * sigma, 300)))


def _gamma(u: float, shape: float, scale: float = 1.0) -> float:
    if shape > 0 and scale > 0:
        return scale * _gammaincinv(shape, u)
    raise ValueError


def _beta(u: float, a: float, b: float) -> float:
    _require(a > 0 and b > 0)
    return float(special.betaincinv(float(a), float(b), u))


def _triangular(u: float, low: float = 0.0, high: float = 1.0, mode: float | None = None) -> float:
    width = high - low
    peak = 0.5 if mode is None else (mode - low) / width
    if not 0 <= peak <= 1:
        raise ValueError
    return low + width * sqrt(u * peak) if u < peak else high - width * sqrt((1 - u) * (1 - peak))


def _triangular_words(low: float = 0.0, high: float = 1.0, mode: float | None = None) -> str:
    return f"triangular({low:g} to {high:g}, mode {(low + high) / 2 if mode is None else mode:g})"


def _triangular_moments(low: float = 0.0, high: float = 1.0, mode: float | None = None) -> Moments:
    mode = (low + high) / 2 if mode is None else mode
    return (low + mode + high) / 3, sqrt(((high - low) ** 2 + (mode - low) ** 2 + (high - mode) ** 2) / 36)


def _weibull(u: float, scale: float, shape: float) -> float:
    _require(shape > 0)
    return scale * math.pow(-log1p(-u), 1 / shape)


def _weibull_moments(scale: float, shape: float) -> Moments:
    if not 0.05 < shape < 1e4:
        return NO_MOMENTS
    first = math.gamma(1 + 1 / shape)
    return scale * first, abs(scale) * sqrt(math.gamma(1 + 2 / shape) - first * first)


def _pareto_moments(shape: float) -> Moments:
    mean = shape / (shape - 1) if shape > 1 else math.nan
    return mean, (mean / sqrt(shape * (shape - 2)) if shape > 2 else math.nan)


def integer(low: int, high: int, finish: Callable[[int], Any] | None = None) -> Single | None:
    """A call for an integer from low to high − 1."""
    low, high = index(low), index(high)
    return Single(INTEGER, (low, high), finish) if 0 < high - low <= _WIDEST_RANGE else None


def _integer_inclusive(u: float, low: int, high: int) -> int:
    low = index(low)
    width = index(high) + 1 - low
    if not 0 < width <= _WIDEST_RANGE:
        raise ValueError
    return low + int(u * width)


def _integer_cuts(low: int, high: int) -> Cuts:
    width = high - low
    parts = min(width, MOST_INTERVALS)
    edges = [width * part // parts for part in range(parts + 1)]
    spans = [(low + edges[part], low + edges[part + 1] - 1) for part in range(parts)]
    labels = tuple(str(a) if a == b else f"{a} to {b}" for a, b in spans)
    return tuple(edge / width for edge in edges[1:-1]), labels


def _position_cuts(length: int) -> Cuts:
    cuts, labels = _integer_cuts(1, length + 1)
    return cuts, tuple(f"item {label}" for label in labels)


def _search(u: float, cdf: Callable[[int], float], mean: float, sd: float, most: float) -> int:
    """The least count whose cumulative probability reaches u, from the normal approximation."""
    count = int(min(max(mean + sd * _ndtri(u), 0), most))
    while count < most and cdf(count) < u:
        count += 1
    while count and cdf(count - 1) >= u:
        count -= 1
    return count


def _poisson(u: float, mean: float = 1.0) -> int:
    _require(0 <= mean < 1e6)
    mean = float(mean)
    if mean > _SHORT_SEARCH:
        return _search(u, lambda count: special.pdtr(count, mean), mean, sqrt(mean), math.inf)
    count, term = 0, exp(-mean)
    while u > term > 0:
        u -= term
        count += 1
        term *= mean / count
    return count


def _binomial(u: float, trials: int, p: float) -> int:
    trials, p = index(trials), float(p)
    _require(0 <= trials < 10**6 and 0 <= p <= 1)
    mean = trials * p
    if mean > _SHORT_SEARCH or p > 0.9:
        cdf = special.betainc
        return _search(
            u, lambda k: cdf(float(trials - k), k + 1.0, 1 - p), mean, sqrt(mean * (1 - p)), trials
        )
    count, term, odds = 0, exp(trials * log1p(-p)), p / (1 - p)
    while u > term and count < trials:
        u -= term
        term *= odds * (trials - count) / (count + 1)
        count += 1
    return count


def _count_cuts(invert: Callable[..., int], distribution: str) -> Callable[..., Cuts]:
    def cuts(*parameters: Any) -> Cuts:
        from scipy import stats

        counts = np.arange(invert(1e-13, *parameters), invert(1 - 1e-13, *parameters) + 1)
        cumulative = getattr(stats, distribution).cdf(counts, *parameters or (1.0,))
        return merged_cuts(cumulative, lambda position: str(counts[position]))

    return cuts


def _pick_moments(cumulative: tuple[float, ...], items: tuple[float, ...]) -> Moments:
    shares = [end - start for start, end in zip((0.0, *cumulative), cumulative, strict=False)]
    if len(set(items)) == 1:
        return items[0], 0.0
    mean = sum(share * item for share, item in zip(shares, items, strict=True))
    return mean, sqrt(sum(share * (item - mean) ** 2 for share, item in zip(shares, items, strict=True)))


def _listing(items: tuple[Any, ...]) -> str:
    return ", ".join(map(str, items)) if len(items) <= 6 else f"{len(items)} items"


UNIFORM = Law(
    lambda u, low=0.0, high=1.0: low + (high - low) * u,
    lambda low=0.0, high=1.0: ((low + high) / 2, abs(high - low) / sqrt(12)),
    lambda low=0.0, high=1.0: f"uniform({low:g}, {high:g})",
    support=lambda low=0.0, high=1.0: (low, high),
)
EXPONENTIAL = Law(
    lambda u, mean=1.0: -mean * log1p(-u),
    lambda mean=1.0: (mean, abs(mean)),
    lambda mean=1.0: f"exponential(mean {mean:g})",
)
EXPONENTIAL_BY_RATE = Law(
    lambda u, rate=1.0: -log1p(-u) / rate,
    lambda rate=1.0: (1 / rate, abs(1 / rate)) if rate else NO_MOMENTS,
    lambda rate=1.0: f"exponential(mean {1 / rate:g})",
)
NORMAL = Law(
    _normal,
    lambda mean=0.0, sd=1.0: (mean, abs(sd)),
    lambda mean=0.0, sd=1.0: f"normal(mean {mean:g}, sd {sd:g})",
)
LOGNORMAL = Law(
    lambda u, mu=0.0, sigma=1.0: exp(mu + sigma * _ndtri(u)),
    _lognormal_moments,
    lambda mu=0.0, sigma=1.0: f"lognormal({mu:g}, {sigma:g})",
)
GAMMA = Law(
    _gamma,
    lambda shape, scale=1.0: (shape * scale, sqrt(shape) * scale),
    lambda shape, scale=1.0: f"gamma(shape {shape:g}, scale {scale:g})",
)
BETA = Law(
    _beta,
    lambda a, b: (a / (a + b), sqrt(a * b / (a + b + 1)) / (a + b)),
    lambda a, b: f"beta({a:g}, {b:g})",
)
TRIANGULAR_BY_ENDS = Law(_triangular, _triangular_moments, _triangular_words)
TRIANGULAR = Law(
    lambda u, low, mode, high: _triangular(u, low, high, mode),
    lambda low, mode, high: _triangular_moments(low, high, mode),
    lambda low, mode, high: _triangular_words(low, high, mode),
)
WEIBULL = Law(_weibull, _weibull_moments, lambda scale, shape: f"Weibull(scale {scale:g}, shape {shape:g})")
PARETO = Law(lambda u, shape: exp(-log(1 - u) / shape), _pareto_moments, lambda shape: f"Pareto({shape:g})")
INTEGER = Law(
    lambda u, low, high: low + int(u * (high - low)),
    lambda low, high: ((low + high - 1) / 2, sqrt(((high - low) ** 2 - 1) / 12)),
    lambda low, high: f"integer from {low} to {high - 1}",
    _integer_cuts,
    lambda low, high: (low, high),
)
INTEGER_INCLUSIVE = Law(
    _integer_inclusive,
    lambda low, high: INTEGER.moments(int(low), int(high) + 1),
    lambda low, high: INTEGER.describe(low, high + 1),
    lambda low, high: _integer_cuts(low, high + 1),
    lambda low, high: (low, high + 1),
)
POISSON = Law(
    _poisson,
    lambda mean=1.0: (mean, sqrt(mean)),
    lambda mean=1.0: f"Poisson(mean {mean:g})",
    _count_cuts(_poisson, "poisson"),
)
BINOMIAL = Law(
    _binomial,
    lambda trials, p: (trials * p, sqrt(trials * p * (1 - p))),
    lambda trials, p: f"binomial({trials}, {p:g})",
    _count_cuts(_binomial, "binom"),
)

# Choices from a list. The parameters are cumulative probabilities, and the items or their labels.
PICK_NUMBER = Law(
    lambda u, cumulative, items: items[bisect_right(cumulative, u)],
    _pick_moments,
    lambda cumulative, items: f"choice of {_listing(items)}",
    lambda cumulative, items: merged_cuts(cumulative, lambda position: f"{items[position]:g}"),
)
PICK_POSITION = Law(
    lambda u, cumulative, labels: bisect_right(cumulative, u),
    lambda cumulative, labels: NO_MOMENTS,
    lambda cumulative, labels: f"choice of {_listing(labels) if labels else 'an item'}",
    lambda cumulative, labels: merged_cuts(cumulative, lambda at: labels[at] if labels else f"item {at + 1}"),
    numeric=False,
)
ANY_POSITION = Law(
    lambda u, length: int(u * length),
    lambda length: NO_MOMENTS,
    lambda length: f"choice of {length} items",
    _position_cuts,
    numeric=False,
)
# Stands in the record for a draw whose uniform was spent, but which the generator itself had to make.
UNKNOWN = Law(lambda u: u, lambda: NO_MOMENTS, lambda: "unknown", numeric=False)
