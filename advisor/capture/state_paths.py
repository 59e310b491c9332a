"""Paths from a model's stack to the numbers that it keeps, followed without running any of its code.

Only the interpreter's own containers, instance dictionaries and slots are opened, always through the
built-in type's method, so no property, `__getattr__` or `__len__` of the model's is ever called.
"""

import random
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import islice
from types import (
    FrameType,
    FunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Key: TypeAlias = str | int

NUMBERS = frozenset({bool, int, float, np.bool_, np.int32, np.int64, np.float32, np.float64})
MISSING: Any = object()

_SIZED = (list, deque, dict, set, tuple)
_CLOSED = (ModuleType, FunctionType, MethodType, random.Random, np.random.Generator, np.random.RandomState)
# Our own objects may hold uniforms that are still to be drawn; the others hold nothing of the model's.
_FOREIGN = frozenset({"advisor", "logging", "matplotlib", "pandas", "scipy", "threading", "typing"})
_ENGINES = frozenset({"ciw", "salabim", "simpy"})
# An engine's calendar, links and statistics are large, and say little that its queues do not.
_BOOKKEEPING = re.compile(
    "_queue|_eid|_active_proc|_target|callbacks"  # SimPy
    "|_event_list|_seq|_head|_tail|_claimed_quantity"  # salabim
    "|data_records|(all_)?individuals|possible_next_events|next_\\w+|network|servers|statetracker"  # Ciw
)
_MAX_FRAMES = 10
_MAX_STEPS = 5
_MAX_ITEMS = 8  # a longer container is a queue or a log: its length matters, and its items do not
_MAX_FIELDS = 120
_MAX_VISITS = 1200


class Path(NamedTuple):
    """Where one number lives. A path that ends at a container means its length."""

    function: str  # the nearest frame with this qualified name
    scope: str  # "local" or "global"
    keys: tuple[Key, ...]  # a variable, then attributes, keys and positions


class Sighting(NamedTuple):
    """A path's number at one moment."""

    value: float
    chain: tuple[Any, ...]  # the scope, then what each key leads to
    height: int  # frames above the draw


@lru_cache(maxsize=1024)
def container_base(kind: Any) -> Any:
    return next((base for base in _SIZED if issubclass(kind, base)), None)


@lru_cache(maxsize=1024)
def _storage(kind: Any) -> tuple[Any, dict[str, Any]]:
    """The interpreter's own descriptors for an instance's dictionary and for its slots."""
    monitor = _from_engine(kind) and kind.__name__.endswith("Monitor")
    if monitor or issubclass(kind, (type, *_CLOSED)) or _package(vars(kind)) in _FOREIGN:
        return None, {}
    own = next((vars(base)["__dict__"] for base in kind.__mro__ if "__dict__" in vars(base)), None)
    slots = {
        name: member
        for base in kind.__mro__
        if "__slots__" in vars(base)
        for name, member in vars(base).items()
        if type(member) is MemberDescriptorType
    }
    return (own if type(own) in (GetSetDescriptorType, MemberDescriptorType) else None), slots


@lru_cache(maxsize=1024)
def _from_engine(kind: Any) -> bool:
    return any(_package(vars(base)) in _ENGINES for base in kind.__mro__)


def _package(namespace: Mapping[str, Any], entry: str = "__module__") -> str:
    name = namespace.get(entry)
    return name.partition(".")[0] if type(name) is str else ""


def _attributes(holder: Any) -> Mapping[str, Any]:
    """An object's instance dictionary, a class's own namespace, or nothing."""
    kind: Any = type(holder)
    if kind is type:
        return {} if _package(vars(holder)) in _FOREIGN else vars(holder)
    own = _storage(kind)[0]
    return {} if own is None else own.__get__(holder)


@lru_cache(maxsize=4096)
def _is_field(kind: Any, name: str) -> bool:
    """Whether the interpreter finds this attribute of an instance without calling a descriptor."""
    own, slots = _storage(kind)
    declared = [type(vars(base)[name]) for base in kind.__mro__ if name in vars(base)]
    if declared and declared[0] is MemberDescriptorType:
        return name in slots
    return own is not None and not any(hasattr(found, "__get__") for found in declared)


@lru_cache(maxsize=4096)
def is_plain_field(kind: Any, name: str) -> bool:
    """Whether even `getattr` runs none of the model's code."""
    hooked = any({"__getattr__", "__getattribute__"} & vars(base).keys() for base in kind.__mro__[:-1])
    return _is_field(kind, name) and not hooked


@lru_cache(maxsize=4096)
def _opener(kind: Any, key: Key) -> Callable[[Any, Any], Any]:
    """What takes `key` from an object of this kind. It raises if there is nothing there."""
    base = container_base(kind)
    if base is dict:
        return lambda holder, key: dict.get(holder, key, MISSING)
    if isinstance(key, int):
        return np.ndarray.item if kind is np.ndarray else base.__getitem__
    # Asking for an object's dictionary slows the model's own use of that object from then on.
    if _is_field(kind, key):
        return object.__getattribute__
    return lambda holder, key: _attributes(holder).get(key, MISSING)


def descend(thing: Any, keys: tuple[Key, ...]) -> Any:
    """What `keys` lead to from `thing`, or MISSING."""
    try:
        for key in keys:
            kind: Any = type(thing)
            thing = _opener(kind, key)(thing, key)
    except (AttributeError, IndexError, TypeError):
        return MISSING
    return thing


def child(holder: Any, key: Key) -> Any:
    return descend(holder, (key,))


def measure(thing: Any) -> Any:
    """A number itself, a container's length, or None."""
    kind: Any = type(thing)
    if kind in NUMBERS:
        return thing
    base = container_base(kind)
    return None if base is None else base.__len__(thing)


def model_frames(frame: FrameType | None) -> Iterator[FrameType]:
    """The drawing frame and its callers, up to where the advisor called the model."""
    for _ in range(_MAX_FRAMES):
        if frame is None or _is_advisor(frame.f_globals.get("__name__")):
            return
        yield frame
        frame = frame.f_back


def _is_advisor(module: object) -> bool:
    return type(module) is str and module.startswith("advisor.")


def variables(frame: FrameType, scope: str) -> Mapping[str, Any]:
    return frame.f_locals if scope == "local" else frame.f_globals


def scope_of(frame: FrameType, function: str, scope: str) -> Mapping[str, Any]:
    """The variables of the nearest frame with this qualified name, or none."""
    left = _MAX_FRAMES
    while frame.f_code.co_qualname != function:  # `model_frames` is too slow to run before every draw
        above, left = frame.f_back, left - 1
        if above is None or not left or _is_advisor(above.f_globals.get("__name__")):
            return {}
        frame = above
    return frame.f_locals if scope == "local" else frame.f_globals


def follow(path: Path, frame: FrameType) -> Any:
    """What a path leads to, or MISSING."""
    return descend(scope_of(frame, *path[:2]).get(str(path.keys[0]), MISSING), path.keys[1:])


def revisit(frame: FrameType, paths: Iterable[Path]) -> dict[Path, Sighting]:
    """The numbers at those of `paths` that still lead to one."""
    scopes = {}
    for height, caller in reversed(list(enumerate(model_frames(frame)))):
        for scope in ("local", "global"):
            scopes[caller.f_code.co_qualname, scope] = height, variables(caller, scope)
    found = {}
    for path in paths:
        height, names = scopes.get(path[:2], (0, {}))
        chain = [names if path.scope == "global" else None, names.get(str(path.keys[0]), MISSING)]
        for key in path.keys[1:]:
            chain.append(child(chain[-1], key))
        if (value := measure(chain[-1])) is not None:
            found[path] = Sighting(value, tuple(chain), height)
    return found


def explore(frame: FrameType) -> dict[Path, Sighting]:
    """Every number within reach of a draw, each by its shortest path, nearest first."""
    found: dict[Path, Sighting] = {}
    pending = deque(_roots(frame))
    seen: set[int] = set()
    visits = 0
    while pending and visits < _MAX_VISITS:
        function, scope, height, keys, chain, members = pending.popleft()
        for key, thing in members:
            visits += 1
            if type(thing) in NUMBERS:
                found[Path(function, scope, (*keys, key))] = Sighting(thing, (*chain, thing), height)
            elif thing is not None and type(thing) is not str and id(thing) not in seen:
                seen.add(id(thing))
                route, trail = (*keys, key), (*chain, thing)
                if (size := measure(thing)) is not None:
                    found[Path(function, scope, route)] = Sighting(size, trail, height)
                if len(route) < _MAX_STEPS and (inside := _members(thing)):
                    pending.append((function, scope, height, route, trail, inside))
    return found


_Members: TypeAlias = list[tuple[Key, Any]]


def _roots(frame: FrameType) -> Iterator[tuple[str, str, int, tuple[Key, ...], tuple[Any, ...], _Members]]:
    functions = set()
    for height, caller in enumerate(model_frames(frame)):
        code, names = caller.f_code, caller.f_globals
        if code.co_qualname in functions:
            continue
        functions.add(code.co_qualname)
        if code.co_name != "<module>":
            yield code.co_qualname, "local", height, (), (None,), _named(caller.f_locals)
        # A notebook's namespace holds much that is not the model's, so take only what surely is.
        used = {name: names[name] for name in code.co_names if name in names}
        if _package(names, "__name__") not in _ENGINES:
            used |= {name: thing for name, thing in names.items() if _is_engine_object(thing)}
        yield code.co_qualname, "global", height, (), (names,), _named(used)


def _is_engine_object(thing: Any) -> bool:
    kind: Any = type(thing)
    return _from_engine(kind)


def _named(namespace: Mapping[str, Any]) -> _Members:
    items = islice(namespace.items(), _MAX_FIELDS)
    return [(name, thing) for name, thing in items if type(name) is str and not name.startswith("__")]


def _members(thing: Any) -> _Members:
    kind: Any = type(thing)
    if kind is np.ndarray:
        small = thing.size <= _MAX_ITEMS and thing.dtype.kind in "biuf"
        return list(enumerate(thing.ravel().tolist())) if small else []
    base = container_base(kind)
    if base is dict:
        items = dict.items(thing) if dict.__len__(thing) <= 3 * _MAX_ITEMS else ()
        return [(key, item) for key, item in items if type(key) in (str, int)]
    if base is not None:
        small = base is not set and base.__len__(thing) <= _MAX_ITEMS
        return list(enumerate(base.__iter__(thing))) if small else []
    fields = _named(_attributes(thing)) + [(name, child(thing, name)) for name in _storage(kind)[1]]
    return [field for field in fields if not (_from_engine(kind) and _is_bookkeeping(field[0]))]


@lru_cache(maxsize=1024)
def _is_bookkeeping(name: Key) -> bool:
    return bool(_BOOKKEEPING.fullmatch(str(name)))
