"""The generators that exist before a run, and the names that were bound to them before any patch."""

import random
import sys
from collections.abc import Iterator
from types import BuiltinFunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy.stats._distn_infrastructure import rv_generic

from advisor.capture import hooks
from advisor.capture.reach import Place, fetch, is_foreign, reachable, store

STDLIB, LEGACY = "random", "numpy.random"
GLOBALS: dict[str, Any] = {STDLIB: random._inst, LEGACY: np.random.mtrand._rand}

_GENERATORS = (random.Random, hooks.PlainGenerator, hooks.PlainRandomState)
_METHODS = frozenset({MethodType, BuiltinFunctionType})
_SEEDING = frozenset({None, "seed", "setstate", "set_state", "spawn"})
_LEGACY_ALIASES = ("ranf", "sample")


def identity(generator: Any) -> int:
    """numpy generators on the same bits are one generator."""
    return id(getattr(generator, "_bit_generator", generator))


class Ambient:
    """One such generator. During a capture the model reaches it through `stand_in`."""

    def __init__(self, name: str, generator: Any) -> None:
        self.name = name
        self.generator = self.stand_in = generator
        if type(generator) in (hooks.PlainGenerator, hooks.PlainRandomState):
            self.stand_in = hooks.stand_in(
                generator._bit_generator, type(generator) is hooks.PlainRandomState
            )

    def state(self) -> Any:
        if isinstance(self.generator, random.Random):
            return random.Random.getstate(self.generator)
        if isinstance(self.generator, hooks.PlainRandomState):
            return self.generator.get_state(legacy=False)
        return self.generator.bit_generator.state

    def restore(self, state: Any) -> None:
        if isinstance(self.generator, random.Random):
            random.Random.setstate(self.generator, state)
        elif isinstance(self.generator, hooks.PlainRandomState):
            if "key" in state["state"]:  # numpy reads a list far faster than an array
                state["state"]["key"] = state["state"]["key"].tolist()
            self.generator.set_state(state)
        else:
            self.generator.bit_generator.state = state

    def fingerprint(self) -> int:
        """Changes whenever the generator is drawn from."""
        if isinstance(self.generator, random.Random):
            return hash(self.state())
        return hash(describe_bits(self.generator._bit_generator))

    def reseed(self, key: int, thoroughly: bool = True) -> None:
        # A RandomState and its stand-in each keep a spare normal, which seeding clears.
        if thoroughly and isinstance(self.generator, hooks.PlainRandomState):
            hooks.reseed(self.generator, key)
        hooks.reseed(self.stand_in, key)


def describe_bits(bits: Any) -> str:
    state = bits.state
    inner = [
        value.tobytes().hex() if isinstance(value, np.ndarray) else value for value in state["state"].values()
    ]
    return f"{state['bit_generator']}{inner}{state.get('buffer_pos')}{state.get('has_uint32')}"


class _Binding(NamedTuple):
    """A place that must hold `target`, or its attribute `name`, during a capture."""

    holder: Any
    key: Any
    original: Any
    target: Any
    name: str | None


class Surroundings:
    """Found by a walk from the model, and a look at the top level of every module."""

    def __init__(self, roots: dict[str, Any]) -> None:
        self.modules = len(sys.modules)
        self._found: dict[int, Ambient] = {
            identity(item): Ambient(name, item) for name, item in GLOBALS.items()
        }
        self._bindings: dict[tuple[int, Any], _Binding] = {}
        self._defaults: dict[int, Any] = {}  # by the id of a tuple of default arguments, its function
        for place in reachable(roots):
            if place.key == "__defaults__":
                self._defaults[id(place.value)] = place.holder
            self._consider(place)
        for place in _top_levels():
            self._consider(place)
        legacy = self._found[identity(GLOBALS[LEGACY])].stand_in
        for key, name in {"seed": "seed", **dict.fromkeys(_LEGACY_ALIASES, "random_sample")}.items():
            self._add(Place(key, vars(np.random), key, vars(np.random)[key]), legacy, name)
        self._for_seeding = [item for item in self._bindings.values() if item.name in _SEEDING]
        self.generators = {item.name: item for item in self._found.values()}

    def rebind(self, drawing: bool) -> list[tuple[Any, Any, Any, Any]]:
        """Points names at the patched methods, if need be for `drawing` too. Returns what `unbind` needs."""
        done = []
        for holder, key, original, target, name in self._bindings.values() if drawing else self._for_seeding:
            replacement = target if name is None else getattr(target, name)
            if type(holder) is dict:
                if holder.get(key) is original:
                    holder[key] = replacement
                    done.append((holder, key, original, replacement))
                continue
            if isinstance(holder, tuple):
                function = self._defaults[id(holder)]
                holder, position, key, original = function, key, "__defaults__", function.__defaults__
                replacement = (*original[:position], replacement, *original[position + 1 :])
            if fetch(holder, key) is original:
                store(holder, key, replacement)
                done.append((holder, key, original, replacement))
        return done

    @staticmethod
    def unbind(done: list[tuple[Any, Any, Any, Any]]) -> None:
        for holder, key, original, replacement in reversed(done):
            if type(holder) is dict:
                if holder.get(key) is replacement:
                    holder[key] = original
            elif fetch(holder, key) is replacement:
                store(holder, key, original)

    def _consider(self, place: Place) -> None:
        value = place.value
        if id(value) in hooks.CONSTRUCTORS:
            self._add(place, hooks.CONSTRUCTORS[id(value)], None)
        elif value is _LEGACY_SEED:
            self._add(place, self._ambient(LEGACY, GLOBALS[LEGACY]).stand_in, "seed")
        elif _is_generator(value):
            stand_in = self._ambient(place.path, value).stand_in
            if stand_in is not value:
                self._add(place, stand_in, None)
        elif type(value) in _METHODS and _is_generator(value.__self__):
            self._add(place, self._ambient(place.path, value.__self__).stand_in, value.__name__)
        elif type(value) is MethodType and isinstance(value.__self__, rv_generic) and value.__name__ == "rvs":
            self._add(place, value.__self__, "rvs")

    def _ambient(self, name: str, generator: Any) -> Ambient:
        if identity(generator) not in self._found:
            while any(item.name == name for item in self._found.values()):
                name += "'"
            self._found[identity(generator)] = Ambient(name, generator)
        return self._found[identity(generator)]

    def _add(self, place: Place, target: Any, name: str | None) -> None:
        settable = not isinstance(place.holder, tuple) or id(place.holder) in self._defaults
        if settable and (name is None or hasattr(target, name)):
            self._bindings[id(place.holder), place.key] = _Binding(*place[1:], target, name)


_LEGACY_SEED = np.random.seed  # a function, where the others are bound methods


def _is_generator(value: Any) -> bool:
    return issubclass(type(value), _GENERATORS) and not isinstance(value, random.SystemRandom)


def _top_levels() -> Iterator[Place]:
    found = [
        (name, keys) for name, module in list(sys.modules.items()) if (keys := _candidates(name, module))
    ]
    for module, keys in sorted(found):
        names = vars(sys.modules[module])
        yield from (Place(f"{module}.{key}", names, key, names[key]) for key in keys if key in names)


def _candidates(name: str, module: Any) -> list[str]:
    """The names in a module that may be bound to a generator. A library is looked through only once."""
    if name in _libraries:
        return _libraries[name]
    names = vars(module) if isinstance(module, ModuleType) else {}
    passed_over = name not in GLOBALS and (is_foreign(name) or name.startswith("advisor."))
    keys = [] if passed_over else [key for key, value in list(names.items()) if _may_be_bound(value)]
    installed = "-packages" in str(names.get("__file__"))
    if (passed_over or installed) and not getattr(names.get("__spec__"), "_initializing", False):
        _libraries[name] = keys
    return keys


def _may_be_bound(value: Any) -> bool:
    kind = type(value)
    if kind in _METHODS:
        return issubclass(type(value.__self__), (*_GENERATORS, rv_generic))
    return id(value) in _FUNCTIONS or issubclass(kind, _GENERATORS)


_FUNCTIONS = {*hooks.CONSTRUCTORS, id(_LEGACY_SEED)}
_libraries: dict[str, list[str]] = {}
