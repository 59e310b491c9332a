"""The univariate methods of numpy's generators, as laws that can be inverted."""

import functools
import inspect
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from advisor.laws.families import FAMILIES
from advisor.laws.law import Law
from advisor.laws.scipy_laws import VON_MISES, scipy_family

_WIDEST = 2**40  # one uniform cannot reach every integer of a much wider range evenly
_SCALARS = (int, float, type(None), type, str, np.generic)
# Numpy itself judges the parameters and shows the type of the result, in a draw that is thrown away.
_JUDGES = {False: np.random.Generator(np.random.PCG64(0)), True: np.random.RandomState(0)}


@dataclass(frozen=True)
class NumpyCall:
    """One call, such as `rng.gamma(2, size=5)`. It needs one uniform for each element of `shape`."""

    law: Law
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    scalar: type | None  # of the result, when that is not an array
    out: Any = None

    def finish(self, values: Any) -> Any:
        """Turns `law.invert(uniforms)` into what numpy would return."""
        result = np.asarray(values).reshape(self.shape).astype(self.dtype, copy=False)
        if self.dtype == np.float32 and self.law.family is FAMILIES["uniform"]:
            result = np.minimum(result, np.float32(1 - 2**-24))  # rounding must not reach 1
        if self.out is not None:
            self.out[...] = result
            return self.out
        return result if self.scalar is None else self.scalar(result[()])


def numpy_call(
    method: str, args: tuple[Any, ...], kwargs: Mapping[str, Any], *, legacy: bool = False
) -> NumpyCall | None:
    """Reads a call of one of `GENERATOR_METHODS`, or with `legacy` of `LEGACY_METHODS`.

    Bad arguments raise what numpy raises. None where the draw is best left to numpy, as for a 64-bit seed.
    """
    plain = all(isinstance(value, _SCALARS) for value in (*args, *kwargs.values()))
    return (_remembered if plain else _read)(method, legacy, *args, **kwargs)


def _read(method: str, legacy: bool, /, *args: Any, **kwargs: Any) -> NumpyCall | None:
    if method in _BY_DIMENSIONS and not kwargs:
        return _read(_BY_DIMENSIONS[method], legacy, args or None)
    draw = getattr(_JUDGES[legacy], _ALIASES.get(method, method))
    try:
        given = _signature(method).bind(*args, **kwargs).arguments
    except (TypeError, KeyError):
        draw(*args, **kwargs)
        return None
    size, out = given.pop("size", None), given.pop("out", None)
    sample = draw(**given)
    law = _LAWS[method](
        **{key: _numbers(value) if key not in _OPTIONS else value for key, value in given.items()}
    )
    if law is None:
        return None
    shape = np.shape(sample) if size is None else _dimensions(size)
    if out is not None or not _fits(law.shape, shape):
        shape = draw(*args, **kwargs).shape
    dtype = np.dtype(given["dtype"]) if "dtype" in given else np.asarray(sample).dtype
    is_array = size is not None or isinstance(sample, np.ndarray)
    return NumpyCall(law, shape, dtype, None if is_array else type(sample), out)


_remembered = functools.lru_cache(maxsize=4096, typed=True)(_read)


@functools.cache
def _signature(method: str) -> inspect.Signature:
    return inspect.signature(_LAWS[method])


def _numbers(value: Any) -> Any:
    return value if value is None else np.asarray(value)[()]


def _dimensions(size: Any) -> tuple[int, ...]:
    return tuple(map(operator.index, size)) if np.iterable(size) else (operator.index(size),)


def _fits(parameters: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    pairs = zip(reversed(parameters), reversed(shape), strict=False)
    return len(parameters) <= len(shape) and min(shape, default=0) >= 0 and all(a in (1, b) for a, b in pairs)


def _law(key: str, *shapes: Any, loc: Any = 0.0, scale: Any = 1.0) -> Law:
    family = FAMILIES.get(key) or scipy_family(getattr(stats, key))
    return Law(family, *shapes, loc=loc, scale=scale)


def _integers(
    low: Any, high: Any = None, size: Any = None, dtype: Any = int, endpoint: bool = False
) -> Law | None:
    if high is None:
        low, high = np.int64(0), low
    if max(np.max(np.abs(np.asarray(end, float)), initial=0) for end in (low, high)) > _WIDEST:
        return None
    return _law("randint", low.astype(np.int64), high.astype(np.int64) + bool(endpoint))


def _triangular(left: Any, mode: Any, right: Any, size: Any = None) -> Law:
    return _law("triang", (mode - left) / (right - left), loc=left, scale=right - left)


def _hypergeometric(ngood: Any, nbad: Any, nsample: Any, size: Any = None) -> Law | None:
    return _law("hypergeom", ngood + nbad, ngood, nsample) if np.all(ngood + nbad > 1) else None


def _uniforms(size: Any = None, dtype: Any = float, out: Any = None) -> Law:
    return _law("uniform")


_LAWS: dict[str, Callable[..., Law | None]] = {
    "beta": lambda a, b, size=None: _law("beta", a, b),
    "binomial": lambda n, p, size=None: _law("binom", n.astype(np.int64), p),
    "chisquare": lambda df, size=None: _law("gamma", df / 2, scale=2.0),
    "exponential": lambda scale=1.0, size=None: _law("expon", scale=scale),
    "f": lambda dfnum, dfden, size=None: _law("f", dfnum, dfden),
    "gamma": lambda shape, scale=1.0, size=None: _law("gamma", shape, scale=scale),
    "geometric": lambda p, size=None: _law("geom", p),
    "gumbel": lambda loc=0.0, scale=1.0, size=None: _law("gumbel_r", loc=loc, scale=scale),
    "hypergeometric": _hypergeometric,
    "integers": _integers,
    "laplace": lambda loc=0.0, scale=1.0, size=None: _law("laplace", loc=loc, scale=scale),
    "logistic": lambda loc=0.0, scale=1.0, size=None: _law("logistic", loc=loc, scale=scale),
    "lognormal": lambda mean=0.0, sigma=1.0, size=None: _law("lognorm", sigma, scale=np.exp(mean)),
    "logseries": lambda p, size=None: _law("logser", p) if np.all(p > 0) else None,
    "negative_binomial": lambda n, p, size=None: _law("nbinom", n, p),
    "noncentral_chisquare": lambda df, nonc, size=None: _law("ncx2", df, nonc),
    "noncentral_f": lambda dfnum, dfden, nonc, size=None: _law("ncf", dfnum, dfden, nonc),
    "normal": lambda loc=0.0, scale=1.0, size=None: _law("norm", loc=loc, scale=scale),
    "pareto": lambda a, size=None: _law("lomax", a),
    "poisson": lambda lam=1.0, size=None: _law("poisson", lam),
    "power": lambda a, size=None: _law("powerlaw", a),
    "randint": _integers,
    "random": _uniforms,
    "random_integers": lambda low, high=None, size=None: (
        _integers(np.int64(1), low, endpoint=True) if high is None else _integers(low, high, endpoint=True)
    ),
    "random_sample": _uniforms,
    "ranf": _uniforms,
    "rayleigh": lambda scale=1.0, size=None: _law("rayleigh", scale=scale),
    "sample": _uniforms,
    "standard_cauchy": lambda size=None: _law("cauchy"),
    "standard_exponential": lambda size=None, dtype=float, method="zig", out=None: _law("expon"),
    "standard_gamma": lambda shape, size=None, dtype=float, out=None: _law("gamma", shape),
    "standard_normal": lambda size=None, dtype=float, out=None: _law("norm"),
    "standard_t": lambda df, size=None: _law("t", df),
    "triangular": _triangular,
    "uniform": lambda low=0.0, high=1.0, size=None: _law("uniform", loc=low, scale=1.0 * high - low),
    "vonmises": lambda mu, kappa, size=None: Law(VON_MISES, kappa, mu, 1.0),
    "wald": lambda mean, scale, size=None: _law("invgauss", mean / scale, scale=scale),
    "weibull": lambda a, size=None: _law("weibull_min", a) if np.all(a > 0) else None,
    "zipf": lambda a, size=None: _law("zipf", a),
}
_OPTIONS = ("dtype", "method", "endpoint")
_BY_DIMENSIONS = {"rand": "random_sample", "randn": "standard_normal"}
_ALIASES = {"ranf": "random_sample", "sample": "random_sample"}  # only the np.random module has these

GENERATOR_METHODS = frozenset(name for name in _LAWS if hasattr(_JUDGES[False], name))
LEGACY_METHODS = frozenset(name for name in (*_LAWS, *_BY_DIMENSIONS) if hasattr(_JUDGES[True], name)).union(
    _ALIASES
)
