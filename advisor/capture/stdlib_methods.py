"""The methods of `random.Random`, each read with its own signature.

Any that is left out draws through `random()`, and is captured there.
"""

import random
from collections.abc import Callable, Sequence
from itertools import accumulate
from operator import index
from typing import Any

from advisor.capture import scalar_laws as laws
from advisor.capture.calls import NUMBERS, Call, Law, Method, Single
from advisor.capture.choices import choose_distinct, choose_many, choose_one, normalised, reorder


def _single(law: Law, *parameters: Any) -> Single | None:
    return Single(law, parameters) if NUMBERS.issuperset(map(type, parameters)) else None


def _triangular(low: float = 0.0, high: float = 1.0, mode: float | None = None) -> Single | None:
    return _single(laws.TRIANGULAR_BY_ENDS, low, high, *(() if mode is None else (mode,)))


def _randint(a: int, b: int) -> Single | None:
    return Single(laws.INTEGER_INCLUSIVE, (index(a), index(b))) if laws.integer(a, b + 1) else None


def _randrange(start: int, stop: int | None = None, step: int = 1) -> Single | None:
    if step != 1:
        return None if stop is None else choose_one(range(start, stop, step))
    return laws.integer(0, start) if stop is None else laws.integer(start, stop)


def _choices(population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1) -> Call | None:
    if weights is not None:
        if cum_weights is not None or not hasattr(weights, "__len__"):  # an iterator can be read only once
            return None
        cum_weights = accumulate(weights)
    cumulative = None if cum_weights is None else normalised(list(cum_weights))
    if index(k) != 1:
        return choose_many(
            population, cumulative, (max(k, 0),), lambda at: [population[i] for i in at.tolist()]
        )
    law, parameters, finish = choose_one(population, cumulative)
    return Single(law, parameters, lambda value: [finish(value) if finish else value])


def _sample(population: Any, k: int) -> Call | None:
    if not isinstance(population, Sequence):
        return None
    return choose_distinct(len(population), index(k), lambda at: [population[i] for i in at])


def _shuffle(x: Any) -> Call | None:
    def take(order: Any) -> None:
        x[:] = [x[i] for i in order.tolist()]

    return reorder(len(x), take) if isinstance(x, list) else None


def _method(name: str, parse: Callable[..., Call | None]) -> Method:
    return Method(name, getattr(random.Random, name), parse)


def _plain(name: str, law: Law, *names: str) -> Method:
    """A method whose arguments, called `names`, are the law's parameters in order."""

    def parse(*args: Any, **kwargs: Any) -> Single | None:
        if len(args) + len(kwargs) > len(names):
            return None
        return _single(law, *args, *(kwargs[key] for key in names[len(args) : len(args) + len(kwargs)]))

    return Method(name, getattr(random.Random, name), parse, law, len(names))


RANDOM = _plain("random", laws.UNIFORM)
METHODS = (
    RANDOM,
    _plain("uniform", laws.UNIFORM, "a", "b"),
    _plain("expovariate", laws.EXPONENTIAL_BY_RATE, "lambd"),
    _plain("gauss", laws.NORMAL, "mu", "sigma"),
    _plain("normalvariate", laws.NORMAL, "mu", "sigma"),
    _plain("lognormvariate", laws.LOGNORMAL, "mu", "sigma"),
    _plain("gammavariate", laws.GAMMA, "alpha", "beta"),
    _plain("betavariate", laws.BETA, "alpha", "beta"),
    _plain("weibullvariate", laws.WEIBULL, "alpha", "beta"),
    _plain("paretovariate", laws.PARETO, "alpha"),
    Method("triangular", random.Random.triangular, _triangular, laws.TRIANGULAR_BY_ENDS, 3),
    Method("randint", random.Random.randint, _randint, laws.INTEGER_INCLUSIVE, 2),
    _method("randrange", _randrange),
    _method("choice", lambda seq: choose_one(seq)),
    _method("choices", _choices),
    _method("sample", _sample),
    _method("shuffle", _shuffle),
    *(
        [_method("binomialvariate", lambda n=1, p=0.5: _single(laws.BINOMIAL, n, p))]
        if hasattr(random.Random, "binomialvariate")
        else []
    ),
)
