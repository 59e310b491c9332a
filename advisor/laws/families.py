"""The common families in standard form (location 0, scale 1), under scipy's names and parameters."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, SupportsIndex

import numpy as np
from scipy import special

_LARGEST = 2.0**62  # integer values stop here, as numpy's do at the end of int64


@dataclass(frozen=True, eq=False)
class Family:
    """Each function takes the family's shape parameters last, and broadcasts."""

    name: str
    quantile: Callable[..., Any]
    moments: Callable[..., tuple[Any, Any]]  # mean and variance; not finite where there is none
    heavy: Callable[..., Any] | None = None  # no fourth moment, or a kurtosis above about 1,000
    cdf: Callable[..., Any] | None = None  # of discrete families only
    slow: bool = False  # worth a table
    shape: tuple[int, ...] = ()  # of parameters that are built into the functions

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        for key, family in FAMILIES.items():
            if family is self:
                return _family, (key,)
        return super().__reduce_ex__(protocol)


def _family(key: str) -> Family:
    return FAMILIES[key]


def _standard_exponential(u: Any) -> Any:
    return -np.log1p(-u)


def _triangular(u: Any, c: Any) -> Any:
    return np.where(u < c, np.sqrt(c * u), 1 - np.sqrt((1 - c) * (1 - u)))


def _laplace(u: Any) -> Any:
    return np.copysign(np.log(2 * np.minimum(u, 1 - u)), u - 0.5)


def _weibull_moments(c: Any) -> tuple[Any, Any]:
    mean = special.gamma(1 + 1 / c)
    return mean, special.gamma(1 + 2 / c) - mean**2


def _lomax_moments(c: Any) -> tuple[Any, Any]:
    return np.where(c > 1, 1 / (c - 1), np.inf), np.where(c > 2, c / ((c - 1) ** 2 * (c - 2)), np.inf)


def _beta_moments(a: Any, b: Any) -> tuple[Any, Any]:
    return a / (a + b), a * b / ((a + b) ** 2 * (a + b + 1))


def _t_moments(df: Any) -> tuple[Any, Any]:
    return np.where(df > 1, 0.0, np.nan), np.where(df > 2, 1 / (1 - 2 / df), np.inf)


def _zipf_moments(a: Any) -> tuple[Any, Any]:
    mean = np.where(a > 2, special.zeta(a - 1) / special.zeta(a), np.inf)
    return mean, np.where(a > 3, special.zeta(a - 2) / special.zeta(a) - mean**2, np.inf)


def _geometric(u: Any, p: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.clip(np.ceil(np.log1p(-u) / np.log1p(-p)), 1, _LARGEST).astype(np.int64)


def _integers(u: Any, low: Any, high: Any) -> Any:
    low, span = np.asarray(low, np.int64), np.asarray(high - low, np.int64)
    return low + np.minimum((u * span).astype(np.int64), span - 1)


def _poisson_cdf(k: Any, mu: Any) -> Any:
    return np.where(k < 0, 0.0, special.pdtr(np.maximum(k, 0), mu))


def _binomial_cdf(k: Any, n: Any, p: Any) -> Any:
    inside = special.betainc(np.maximum(n - k, 1), np.maximum(k, 0) + 1, 1 - p)
    return np.where(k < 0, 0.0, np.where(k >= n, 1.0, inside))


def _negative_binomial_cdf(k: Any, n: Any, p: Any) -> Any:
    return np.where(k < 0, 0.0, special.betainc(n, np.maximum(k, 0) + 1, p))


def _zipf_cdf(k: Any, a: Any) -> Any:
    # As numpy does, cut the law off where integers end.
    beyond = special.zeta(a, _LARGEST)
    tail = (special.zeta(a, np.maximum(k, 0) + 1.0) - beyond) / (special.zeta(a, 1) - beyond)
    return 1 - tail


def _search(cdf: Callable[..., Any], moments: Callable[..., tuple[Any, Any]], u: Any, *shapes: Any) -> Any:
    """The least integer k ≥ 0 with cdf(k) ≥ u: widens a bracket round the normal guess, then halves it."""
    with np.errstate(all="ignore"):
        mean, variance = moments(*shapes)
        guess = mean + np.sqrt(variance) * special.ndtri(u)
    high = np.where(guess < _LARGEST, np.maximum(guess + 0.5, 0), 0).astype(np.int64)
    low, step = high - 1, 1
    while step < _LARGEST:
        short, over = cdf(high, *shapes) < u, cdf(low, *shapes) >= u
        if not (short | over).any():
            break
        low, high = (
            np.where(short, high, np.where(over, np.maximum(low - step, -1), low)),
            np.where(short, high + step, np.where(over, low, high)),
        )
        step *= 2
    while (high - low > 1).any():
        middle = high - (high - low) // 2
        enough = cdf(middle, *shapes) >= u
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _counts(
    name: str,
    cdf: Callable[..., Any],
    moments: Callable[..., tuple[Any, Any]],
    heavy: Callable[..., Any] | None = None,
) -> Family:
    return Family(name, functools.partial(_search, cdf, moments), moments, heavy, cdf, slow=True)


FAMILIES = {
    "uniform": Family("uniform", lambda u: u + 0.0, lambda: (0.5, 1 / 12)),
    "norm": Family("normal", special.ndtri, lambda: (0.0, 1.0)),
    "expon": Family("exponential", _standard_exponential, lambda: (1.0, 1.0)),
    "triang": Family("triangular", _triangular, lambda c: ((1 + c) / 3, (1 - c + c * c) / 18)),
    "lognorm": Family(
        "lognormal",
        lambda u, s: np.exp(s * special.ndtri(u)),
        lambda s: (np.exp(s * s / 2), np.exp(s * s) * np.expm1(s * s)),
        lambda s: s > 1.3,
    ),
    "weibull_min": Family(
        "Weibull", lambda u, c: _standard_exponential(u) ** (1 / c), _weibull_moments, lambda c: c < 0.36
    ),
    "rayleigh": Family(
        "Rayleigh",
        lambda u: np.sqrt(2 * _standard_exponential(u)),
        lambda: (np.sqrt(np.pi / 2), 2 - np.pi / 2),
    ),
    "laplace": Family("Laplace", _laplace, lambda: (0.0, 2.0)),
    "logistic": Family("logistic", special.logit, lambda: (0.0, np.pi**2 / 3)),
    "gumbel_r": Family("Gumbel", lambda u: -np.log(-np.log(u)), lambda: (np.euler_gamma, np.pi**2 / 6)),
    "cauchy": Family("Cauchy", lambda u: -1 / np.tan(np.pi * u), lambda: (np.nan, np.nan)),
    "lomax": Family(
        "Lomax", lambda u, c: np.expm1(_standard_exponential(u) / c), _lomax_moments, lambda c: c <= 4
    ),
    "pareto": Family(
        "Pareto",
        lambda u, b: np.exp(_standard_exponential(u) / b),
        lambda b: (1 + _lomax_moments(b)[0], _lomax_moments(b)[1]),
        lambda b: b <= 4,
    ),
    "powerlaw": Family("power", lambda u, a: u ** (1 / a), lambda a: _beta_moments(a, 1)),
    "gamma": Family(
        "gamma",
        lambda u, a: np.where(a == 0, 0.0, special.gammaincinv(a, u)),
        lambda a: (a, a),
        lambda a: a < 0.006,
        slow=True,
    ),
    "beta": Family("beta", lambda u, a, b: special.betaincinv(a, b, u), _beta_moments, slow=True),
    "t": Family(
        "Student's t", lambda u, df: special.stdtrit(df, u), _t_moments, lambda df: df <= 4, slow=True
    ),
    "bernoulli": Family(
        "Bernoulli",
        lambda u, p: np.asarray(u > 1 - p, np.int64),
        lambda p: (p, p * (1 - p)),
        cdf=lambda k, p: _binomial_cdf(k, 1, p),
    ),
    "randint": Family(
        "integers",
        _integers,
        lambda low, high: (low + (high - low - 1) / 2, ((1.0 * (high - low)) ** 2 - 1) / 12),
        cdf=lambda k, low, high: np.clip((k - low + 1) / (high - low), 0, 1),
    ),
    "geom": Family(
        "geometric",
        _geometric,
        lambda p: (1 / p, (1 - p) / p**2),
        cdf=lambda k, p: 1 - (1 - p) ** np.maximum(k, 0),
    ),
    "poisson": _counts("Poisson", _poisson_cdf, lambda mu: (mu, mu)),
    "binom": _counts("binomial", _binomial_cdf, lambda n, p: (n * p, n * p * (1 - p))),
    "nbinom": _counts(
        "negative binomial", _negative_binomial_cdf, lambda n, p: (n * (1 - p) / p, n * (1 - p) / p**2)
    ),
    "zipf": _counts("Zipf", _zipf_cdf, _zipf_moments, lambda a: a <= 5),
}
