"""Any of scipy's univariate distributions as a `Law`."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from advisor.laws.families import FAMILIES, Family
from advisor.laws.law import Law

_HEAVY_KURTOSIS = 1000


def scipy_law(
    distribution: Any, args: Sequence[Any] = (), kwds: Mapping[str, Any] | None = None
) -> Law | None:
    """The law of `distribution.rvs(*args, **kwds)`, without `size` and `random_state`.

    For a frozen one, pass its `dist`, `args` and `kwds`. Bad parameters raise what scipy raises. None for a
    user's subclass with a sampler of its own, which need not agree with its quantiles.
    """
    if _samples_for_itself(distribution):
        return None
    shapes, loc, scale = _parameters(distribution, args, kwds or {})
    name: str = distribution.name
    key = name if type(distribution) is type(getattr(stats, name, None)) else None
    if key in FAMILIES:
        return Law(FAMILIES[key], *shapes, loc=loc, scale=scale)
    if key == "erlang":
        return Law(FAMILIES["gamma"], *shapes, loc=loc, scale=scale)
    if key == "vonmises":
        return Law(VON_MISES, *shapes, loc, scale)
    return Law(scipy_family(getattr(stats, key) if key else distribution), *shapes, loc=loc, scale=scale)


def random_variable_law(variable: Any) -> Law:
    """The law of one of scipy's newer objects, such as `stats.Normal(mu=1, sigma=2)`."""
    if isinstance(variable, stats.Normal):
        return Law(FAMILIES["norm"], loc=variable.mu, scale=variable.sigma)
    discrete = any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__)
    shape = np.shape(variable.support()[0])
    family = Family(
        str(variable).partition("(")[0].strip() or "distribution",
        functools.partial(_whole, variable.icdf) if discrete else variable.icdf,
        functools.partial(_variable_moments, variable),
        None if discrete else functools.partial(_is_heavy, variable.kurtosis),
        variable.cdf if discrete else None,
        slow=not shape,
        shape=shape,
    )
    return Law(family)


@functools.lru_cache(maxsize=256)
def scipy_family(distribution: Any) -> Family:
    """A family that scipy's own methods serve."""
    if hasattr(distribution, "xk"):
        return _listed_family(distribution.xk, distribution.pk)
    moments = functools.partial(_moments, distribution)
    if isinstance(distribution, stats.rv_discrete):
        quantile = functools.partial(_whole, distribution.ppf)
        return Family(distribution.name, quantile, moments, cdf=distribution.cdf, slow=True)
    if isinstance(distribution, stats.rv_histogram):
        return Family("histogram", distribution.ppf, moments)
    heavy = functools.partial(_is_heavy, functools.partial(distribution.stats, moments="k"))
    return Family(distribution.name, distribution.ppf, moments, heavy, slow=True)


def _samples_for_itself(distribution: Any) -> bool:
    own = [base for base in type(distribution).__mro__ if not base.__module__.startswith("scipy.")]
    return any("_rvs" in vars(base) or "rvs" in vars(base) for base in own)


def _parameters(
    distribution: Any, args: Sequence[Any], kwds: Mapping[str, Any]
) -> tuple[list[Any], Any, Any]:
    shapes, loc, scale = distribution._parse_args(*args, **kwds)
    shapes = [np.asarray(value) for value in shapes]
    if not (np.all(distribution._argcheck(*shapes)) and np.all(np.asarray(scale) >= 0)):
        raise ValueError(
            "Domain error in arguments. The scale must be positive, and the shape parameters must be in the "
            f"range that scipy.stats.{distribution.name} documents."
        )
    return shapes, loc, scale


def _listed_family(points: Any, probabilities: Any) -> Family:
    """A law given as a list of values, which need not be integers."""
    points, probabilities = points[probabilities > 0], probabilities[probabilities > 0] / probabilities.sum()
    cumulative = np.concatenate([[0], np.cumsum(probabilities)[:-1], [1]])
    mean = points @ probabilities
    return Family(
        "discrete",
        functools.partial(_step, cumulative[1:], points, "left"),
        functools.partial(tuple, (mean, (points - mean) ** 2 @ probabilities)),
        cdf=functools.partial(_step, points, cumulative, "right"),
    )


def _step(edges: Any, heights: Any, side: str, at: Any) -> Any:
    return heights[edges.searchsorted(at, side)]


def _whole(quantile: Callable[..., Any], uniforms: Any, *shapes: Any) -> Any:
    return np.asarray(quantile(uniforms, *shapes)).astype(np.int64)


def _trusted(moment: Callable[..., Any], *shapes: Any) -> Any:
    """NaN if scipy doubts its own integral: a control with a wrong mean would bias the answer."""
    with warnings.catch_warnings(record=True) as doubts, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        value = moment(*shapes)
    return np.full(np.shape(value), np.nan) if doubts else value


def _moments(distribution: Any, *shapes: Any) -> tuple[Any, Any]:
    mean, variance = _trusted(distribution.stats, *shapes)
    return mean, variance


def _variable_moments(variable: Any) -> tuple[Any, Any]:
    return _trusted(variable.mean), _trusted(variable.variance)


def _is_heavy(kurtosis: Callable[..., Any], *shapes: Any) -> Any:
    value = _trusted(kurtosis, *shapes)
    return np.logical_not((value >= -2) & (value < _HEAVY_KURTOSIS))


def _von_mises(uniforms: Any, kappa: Any, loc: Any, scale: Any) -> Any:
    angle = loc + scale * stats.vonmises_line.ppf(uniforms, np.maximum(kappa, 1e-12))
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _no_moments(*shapes: Any) -> tuple[Any, Any]:
    return np.nan, np.nan


# Samplers wrap the angle into [−π, π], which scipy's quantiles and moments do not.
VON_MISES = Family("von Mises", _von_mises, _no_moments, slow=True)
