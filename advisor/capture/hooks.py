"""What stands in for the generators' methods and constructors during a capture.

A model may keep one of these after the capture has ended, so each acts as the original when nothing listens.
"""

import copy
import random
import sys
from collections.abc import Callable
from types import FrameType, FunctionType
from typing import Any, Protocol, TypeAlias

import numpy as np
from scipy._lib._util import check_random_state

from advisor.capture import numpy_methods, stdlib_methods
from advisor.capture.calls import Method
from advisor.capture.scalar_laws import UNKNOWN

PlainGenerator: TypeAlias = np.random.Generator
PlainRandomState: TypeAlias = np.random.RandomState
plain_default_rng, _plain_seed, _plain_setstate = (
    np.random.default_rng,
    random.Random.seed,
    random.Random.setstate,
)


class Listener(Protocol):
    def draw(
        self, method: Method, generator: Any, args: tuple[Any, ...], kwargs: dict[str, Any], frame: FrameType
    ) -> Any: ...


class SeedListener(Protocol):
    def seeded(self, generator: Any, family: str, seed: Any) -> int | None:
        """The key to seed it with, or None to keep the model's own seed."""

    def copied(self, generator: Any, duplicate: Any) -> None: ...

    def restored(self, generator: Any) -> None: ...

    def engine_uniform(self, engine: Any, own: Callable[[Any], float]) -> float: ...


class _Live:
    __slots__ = ("draws", "seeds")

    def __init__(self) -> None:
        self.draws: Listener | None = None
        self.seeds: SeedListener | None = None


live = _Live()


def reseed_bits(bits: Any, key: int) -> None:
    """Puts a numpy bit generator in a state that depends only on `key`."""
    kind = type(bits)
    if kind is np.random.PCG64 or kind is np.random.PCG64DXSM:
        wide = key * 0xDA942042E4DD58B59E3779B97F4A7C15 % 2**128
        state = {"state": wide, "inc": (wide >> 64 | key << 64) | 1}
        bits.state = {"bit_generator": kind.__name__, "state": state, "has_uint32": 0, "uinteger": 0}
    else:
        bits.state = kind(key).state


def reseed(generator: Any, key: int) -> None:
    if isinstance(generator, random.Random):
        _plain_seed(generator, key)
    elif isinstance(generator, PlainGenerator):
        reseed_bits(generator.bit_generator, key)
    elif type(generator._bit_generator) is np.random.MT19937:
        PlainRandomState.seed(generator, key >> 32)  # a wider seed takes four times as long
    else:
        reseed_bits(generator._bit_generator, key)
        PlainRandomState.set_state(
            generator, {**generator._bit_generator.state, "has_gauss": 0, "gauss": 0.0}
        )


def _announce(generator: Any, family: str, seed: Any) -> None:
    key = live.seeds.seeded(generator, family, seed) if live.seeds else None
    if key is not None:
        reseed(generator, key)


class _StandIn(type):
    """While a class takes the place of numpy's, it vouches for numpy's instances too."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return cls.__subclasscheck__(type(instance))

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, cls.__mro__[1]) if cls.__module__ == __name__ else cls in other.__mro__


def _duplicate(generator: Any, memo: dict[int, Any]) -> Any:
    duplicate = stand_in(
        copy.deepcopy(generator._bit_generator, memo), isinstance(generator, PlainRandomState)
    )
    if isinstance(generator, PlainRandomState):
        PlainRandomState.set_state(duplicate, generator.get_state(legacy=False))
    if live.seeds:
        live.seeds.copied(generator, duplicate)
    return duplicate


class Generator(PlainGenerator, metaclass=_StandIn):
    """numpy's Generator, but with methods that can be set."""

    __slots__ = ()
    __deepcopy__ = _duplicate

    def __init__(self, bit_generator: Any) -> None:
        super().__init__(bit_generator)
        _announce(self, "Generator", bit_generator)


class RandomState(PlainRandomState, metaclass=_StandIn):
    """Likewise."""

    __slots__ = ()
    __deepcopy__ = _duplicate

    def __init__(self, seed: Any = None) -> None:
        super().__init__(seed)
        _announce(self, "RandomState", seed)

    def seed(self, seed: Any = None) -> None:
        # Our seeds use 31 bits, and a model may multiply them.
        super().seed(seed % 2**32 if type(seed) is int and seed > 0 and live.seeds else seed)
        _announce(self, "RandomState", seed)

    def set_state(self, state: Any) -> None:
        super().set_state(state)
        if live.seeds:
            live.seeds.restored(self)


def stand_in(bits: Any, legacy: bool = False) -> Any:
    """A generator with methods that can be set, drawing on these bits as they are."""
    kind: Any = RandomState if legacy else Generator
    generator = kind.__new__(kind)
    kind.__mro__[1].__init__(generator, bits)
    return generator


def default_rng(seed: Any = None) -> Any:
    if not live.seeds or isinstance(seed, PlainGenerator):
        return plain_default_rng(seed)
    if isinstance(seed, PlainRandomState):
        return stand_in(seed._bit_generator)
    return Generator(seed if isinstance(seed, np.random.BitGenerator) else np.random.PCG64(seed))


def _seed(self: random.Random, a: Any = None, version: int = 2) -> None:
    key = live.seeds.seeded(self, "random", a) if live.seeds else None
    _plain_seed(self, a if key is None else key, version)


def _setstate(self: random.Random, state: Any) -> None:
    _plain_setstate(self, state)
    if live.seeds:
        live.seeds.restored(self)


def _dispatch(method: Method, generator: Any, args: Any, kwargs: Any, frame: FrameType) -> Any:
    listener = live.draws
    if listener is None:
        return method.original(generator, *args, **kwargs)
    return listener.draw(method, generator, args, kwargs, frame)


def _hook(method: Method, plain: type) -> Callable[..., Any]:
    """The replacement for a method. Calls from a known site to an instance of `plain` take the short way."""
    law, arity, direct, getframe = method.law, method.arity, method.direct.get, sys._getframe
    original, checked = method.original, plain is not random.Random

    def draw_any(generator: Any, /, *args: Any, **kwargs: Any) -> Any:
        listener = live.draws
        if listener is None:
            return original(generator, *args, **kwargs)
        return listener.draw(method, generator, args, kwargs, getframe(1))

    if law is None:
        return _named(draw_any, method.name)
    invert = law.invert

    # The hot path: `Stream.draw`, written out to save its calls.
    def draw(generator: Any, /, *args: Any, **kwargs: Any) -> Any:
        frame = getframe(1)
        stream = direct(id(frame.f_code) + frame.f_lasti)
        if (
            stream is None
            or (kwargs and not (checked and len(kwargs) == 1 and kwargs.get("size", 0) is None))
            or type(generator) is not plain
            or (count := len(args)) > arity
            or (checked and count and not _are_plain(args))
        ):
            return _dispatch(method, generator, args, kwargs, frame)
        if type(stream) is FunctionType:  # the site serves several inputs
            stream = stream(generator, args, frame)
        pending = stream.pending
        try:
            u = pending.pop() if pending else stream.refill()
            if count == 1:
                value = invert(u, args[0])
            elif count == 2:
                value = invert(u, args[0], args[1])
            else:
                value = invert(u, *args) if count else invert(u)
        except Exception:
            stream.record(UNKNOWN, (), 0.0, frame)
        else:
            if stream.recording:
                if args != stream.parameters or law is not stream.law:
                    stream.change(law, args)
                stream.values.append(value)
                read = stream.read
                if read:
                    stream.states += read(frame)
            return value
        return original(generator, *args)

    # The interpreter tunes code to the functions that it calls, so each method has a copy of its own.
    draw.__code__ = draw.__code__.replace()
    return _named(draw, method.name)


def _are_plain(args: tuple[Any, ...]) -> bool:
    """numpy broadcasts arrays, and refuses a negative scale."""
    for last in args:
        if type(last) is not float and type(last) is not int:
            return False
    return last >= 0  # type: ignore[no-any-return]


def _named(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    function.__name__ = name  # by which a bound method is pickled, copied and found again
    return function


def _rvs(distribution: Any, *args: Any, **kwargs: Any) -> Any:
    if live.draws is None:
        return numpy_methods.SCIPY_RVS(distribution, *args, **kwargs)
    given = kwargs.pop("random_state", None)
    generator = distribution._random_state if given is None else check_random_state(given)
    return live.draws.draw(numpy_methods.RVS, generator, (distribution, *args), kwargs, sys._getframe(1))


def forget_sites() -> None:
    """Closes the short way, so that each draw goes to the listener."""
    for method in METHODS:
        method.direct.clear()


def engine_hook(own: Callable[[Any], float]) -> Callable[..., Any]:
    """The replacement for the `random` of a subclass that makes its own uniforms."""

    def uniform(engine: Any) -> float:
        return live.seeds.engine_uniform(engine, own) if live.seeds else own(engine)

    return _hook(Method("random", uniform, stdlib_methods.RANDOM.parse), type(None))


Patch = tuple[type, str, Any]

SEED_PATCHES: tuple[Patch, ...] = (
    (random.Random, "seed", _named(_seed, "seed")),
    (random.Random, "setstate", _named(_setstate, "setstate")),
)
_FAMILIES = (
    (random.Random, stdlib_methods.METHODS),
    (Generator, numpy_methods.GENERATOR),
    (RandomState, numpy_methods.LEGACY),
)
METHODS = tuple(method for _, methods in _FAMILIES for method in methods)
DRAW_PATCHES: tuple[Patch, ...] = (
    *((kind, method.name, _hook(method, kind)) for kind, methods in _FAMILIES for method in methods),
    (numpy_methods.rv_generic, "rvs", _named(_rvs, "rvs")),  # type: ignore[attr-defined]
)
CONSTRUCTORS: dict[int, Any] = {
    id(plain_default_rng): default_rng,
    id(PlainGenerator): Generator,
    id(PlainRandomState): RandomState,
}
