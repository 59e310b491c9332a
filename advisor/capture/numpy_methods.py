"""The methods of numpy's generators, and scipy's `rvs`."""

import functools
from collections.abc import Callable
from itertools import accumulate
from operator import index
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats._distn_infrastructure import rv_generic

from advisor.capture import scalar_laws as laws
from advisor.capture.calls import NUMBERS, Block, Call, Law, Method, Single, Summary, shape_of
from advisor.capture.choices import choose_distinct, choose_many, choose_one, normalised, reorder
from advisor.laws import law as array_laws
from advisor.laws.catalogue import GENERATOR_METHODS, LEGACY_METHODS, numpy_call
from advisor.laws.intervals import discrete_cuts, interval_labels
from advisor.laws.scipy_laws import scipy_law
from advisor.space.arrays import Floats

# Methods with a law for single draws, and the names of its parameters. The last is never negative.
_SINGLE: dict[str, tuple[Law, tuple[str, ...]]] = {
    "beta": (laws.BETA, ("a", "b")),
    "binomial": (laws.BINOMIAL, ("n", "p")),
    "exponential": (laws.EXPONENTIAL, ("scale",)),
    "gamma": (laws.GAMMA, ("shape", "scale")),
    "lognormal": (laws.LOGNORMAL, ("mean", "sigma")),
    "normal": (laws.NORMAL, ("loc", "scale")),
    "poisson": (laws.POISSON, ("lam",)),
    "rand": (laws.UNIFORM, ()),
    "randn": (laws.NORMAL, ()),
    "random": (laws.UNIFORM, ()),
    "random_sample": (laws.UNIFORM, ()),
    "standard_exponential": (laws.EXPONENTIAL, ()),
    "standard_normal": (laws.NORMAL, ()),
    "triangular": (laws.TRIANGULAR, ("left", "mode", "right")),
    "uniform": (laws.UNIFORM, ("low", "high")),
}
_TOO_SLOW = frozenset({"vonmises"})  # to invert, beside drawing
_WHOLE = frozenset({int, np.int64, np.int32})
_WEIGHT_TOLERANCE = 1e-8


def _law_block(law: array_laws.Law, shape: tuple[int, ...], finish: Callable[[Any], Any]) -> Block:
    def invert(uniforms: Floats) -> tuple[Any, Any]:
        values = law.invert(uniforms)
        return finish(values), values

    def summarise() -> Summary:
        means = np.unique(law.mean)
        mean = float(means[0]) if len(means) == 1 and np.isfinite(means[0]) else None
        cuts = discrete_cuts(law) if law.discrete and not law.shape else ()
        labels = tuple(label.strip().removeprefix("= ") for label in interval_labels("", law, cuts))
        return Summary(law.description, mean, law.discrete, (cuts, labels))

    parameters = None if law.shape else tuple(map(float, (*law.shapes, law.loc, law.scale)))
    return Block(shape, invert, summarise, law.centre, parameters)


def _positional(
    names: tuple[str, ...], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[Any, ...] | None:
    """The parameters in order, if this is a call for one number and they are all plain numbers."""
    if kwargs:
        later = names[len(args) :]
        count = len(kwargs) - (kwargs.get("size", 0) is None)
        if count > len(later) or not all(name in kwargs for name in later[:count]):
            return None
        args += tuple([kwargs[name] for name in later[:count]])
    elif names and len(args) == len(names) + 1 and args[-1] is None:
        args = args[:-1]
    return args if len(args) <= len(names) and NUMBERS.issuperset(map(type, args)) else None


def _distribution(name: str, legacy: bool) -> Callable[..., Call | None]:
    law, names = _SINGLE.get(name, (None, ()))

    def parse(*args: Any, **kwargs: Any) -> Call | None:
        if law and (given := _positional(names, args, kwargs)) is not None and (not given or given[-1] >= 0):
            return Single(law, tuple([x.item() if isinstance(x, np.generic) else x for x in given]))
        if name in ("integers", "randint"):
            given = _positional(("low", "high"), args, kwargs)
            if given and _WHOLE.issuperset(map(type, given)):
                low, high = (0, *given)[-2:]
                return laws.integer(low, high, None if legacy else np.int64)
        call = numpy_call(name, args, kwargs, legacy=legacy)
        return _law_block(call.law, call.shape, call.finish) if call else None

    return parse


def _choice(a: Any, size: Any = None, replace: bool = True, p: Any = None) -> Call | None:
    items = np.asarray(a)
    if items.ndim > 1:
        return None
    if items.ndim == 0 and size is None and p is None:
        return laws.integer(0, index(a))
    counted, items = items.ndim == 0, items if items.ndim else np.arange(index(a))
    cumulative = None
    if p is not None:
        sums = list(accumulate(np.asarray(p, float).tolist()))
        if abs(sums[-1] - 1) > _WEIGHT_TOLERANCE:
            return None
        cumulative = normalised(sums)
    if size is None:
        law, parameters, finish = choose_one(items, cumulative)
        return Single(
            law, parameters, (lambda value: int(finish(value) if finish else value)) if counted else finish
        )
    shape = shape_of(size)
    if replace:
        return choose_many(items, cumulative, shape, items.__getitem__) if shape else None
    if cumulative or len(shape) != 1:
        return None
    return choose_distinct(len(items), shape[0], lambda positions: items[np.array(positions, int)])


def _shuffle(x: Any) -> Call | None:
    def take(order: Any) -> None:
        x[:] = x[order] if isinstance(x, np.ndarray) else [x[i] for i in order.tolist()]

    fits = type(x) is list or (type(x) is np.ndarray and x.flags.writeable)
    return reorder(len(x), take) if fits else None


def _permutation(x: Any) -> Call:
    items = np.arange(x) if isinstance(x, int | np.integer) else np.asarray(x)
    return reorder(len(items), items.__getitem__)


def _methods(kind: type, names: frozenset[str], legacy: bool) -> tuple[Method, ...]:
    parsers = {name: _distribution(name, legacy) for name in sorted(names - _TOO_SLOW) if hasattr(kind, name)}
    parsers |= {"choice": _choice, "shuffle": _shuffle, "permutation": _permutation}
    methods = []
    for name, parse in parsers.items():
        law, parameters = _SINGLE.get(name, (None, ()))
        methods.append(Method(name, getattr(kind, name), parse, law, len(parameters)))
    return tuple(methods)


def _rvs(distribution: Any, *args: Any, **kwargs: Any) -> Block | None:
    try:
        return _remembered_rvs(distribution, *args, **kwargs)
    except TypeError:  # an array among the parameters
        return _read_rvs(distribution, *args, **kwargs)


def _read_rvs(distribution: Any, *args: Any, discrete: bool = False, **kwargs: Any) -> Block | None:
    kind = type(distribution)
    if kind._ppf is stats.rv_continuous._ppf and kind._rvs is not rv_generic._rvs:
        return None  # it has a quick sampler, and only a root search for its quantiles
    shapes, loc, scale, size = distribution._parse_args_rvs(*args, **kwargs)
    placing = (loc,) if isinstance(distribution, stats.rv_discrete) else (loc, scale)
    law = scipy_law(distribution, (*shapes, *placing)) if np.all(scale > 0) else None
    if law is None:
        return None
    whole = discrete and not hasattr(distribution, "xk")

    def finish(values: Any) -> Any:
        values = np.asarray(values, np.int64 if whole else None if discrete else float).reshape(size)
        return values if size else int(values) if whole else values[()]

    return _law_block(law, tuple(map(int, size)), finish)


def _native_rvs(generator: Any, distribution: Any, *args: Any, **kwargs: Any) -> Any:
    return SCIPY_RVS(distribution, *args, random_state=generator, **kwargs)


_remembered_rvs = functools.lru_cache(maxsize=1024, typed=True)(_read_rvs)

SCIPY_RVS = rv_generic.rvs
RVS = Method("rvs", _native_rvs, _rvs)
GENERATOR = _methods(np.random.Generator, GENERATOR_METHODS, legacy=False)
LEGACY = _methods(np.random.RandomState, LEGACY_METHODS, legacy=True)
