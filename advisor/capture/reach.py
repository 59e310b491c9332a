"""Walks what a model can reach between runs: its globals, closures, defaults, classes and their contents."""

import functools
import random
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_FOREIGN = (sys.stdlib_module_names - {"__main__"}) | {
    "IPython", "_pytest", "click", "dask", "distributed", "matplotlib", "numba", "numpy", "pandas", "pytest",
    "rich", "scipy",
}  # fmt: skip
_LEAVES = (str, bytes, int, float, type(None), np.ndarray, np.generic)
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_MOST_ITEMS = 500
_MOST_PLACES = 30_000


class Place(NamedTuple):
    """Where a value is kept: in a dict, a list, a tuple, a cell or an attribute."""

    path: str
    holder: Any
    key: Any
    value: Any


def fetch(holder: Any, key: Any) -> Any:
    try:
        if isinstance(holder, dict | list | tuple):
            return holder[key]
        return vars(holder)[key] if isinstance(holder, type) else getattr(holder, key)
    except (LookupError, AttributeError, ValueError):
        return None


def store(holder: Any, key: Any, value: Any) -> None:
    if isinstance(holder, dict | list):
        holder[key] = value
    elif isinstance(holder, functools.partial):  # its function is read-only
        holder.__setstate__((value, holder.args, holder.keywords, vars(holder)))  # type: ignore[attr-defined]
    elif isinstance(holder, type):
        setattr(holder, key, value)
    else:
        object.__setattr__(holder, key, value)


def is_foreign(module: object) -> bool:
    """Whether a module is of a library that keeps nothing of a model's."""
    return str(module).partition(".")[0] in _FOREIGN


def reachable(roots: dict[str, Any]) -> Iterator[Place]:
    """Nearest first, so a value's first path is its shortest. None of the model's code is run."""
    queue = deque(Place(name, roots, name, value) for name, value in roots.items())
    seen: set[int] = set()
    for _ in range(_MOST_PLACES):
        if not queue:
            return
        place = queue.popleft()
        yield place
        if id(place.value) not in seen and not issubclass(type(place.value), _LEAVES + _GENERATORS):
            seen.add(id(place.value))
            queue.extend(_inside(place.path, place.value))


def _inside(path: str, value: Any) -> Iterable[Place]:
    kind = type(value)
    if kind is FunctionType:
        return _of_function(value)
    if kind is MethodType:
        return [Place(path, (), None, value.__func__), Place(path, (), None, value.__self__)]
    if kind in (staticmethod, classmethod, property):
        return [Place(path, (), None, value.fget if kind is property else value.__func__)]
    if issubclass(kind, functools.partial):
        given = [Place(path, (), None, part) for part in (value.args, value.keywords)]
        return [Place(path, value, "func", value.func), *given]
    if issubclass(kind, dict):
        return _of_mapping(path, value, value)
    if issubclass(kind, list | tuple):
        items = enumerate(islice((list if issubclass(kind, list) else tuple).__iter__(value), _MOST_ITEMS))
        return [Place(f"{path}[{at}]", value, at, item) for at, item in items if type(item) not in _LEAVES]
    if issubclass(kind, type):
        if is_foreign(value.__module__) or value.__module__.startswith("advisor."):
            return []
        bases = [Place(path, (), None, base) for base in value.__bases__]
        return [*_of_mapping(value.__name__, value, dict(vars(value))), *bases]
    return [] if issubclass(kind, ModuleType) else _of_instance(path, value)


def _of_mapping(path: str, holder: Any, items: dict[Any, Any]) -> list[Place]:
    return [
        Place(f"{path}.{key if isinstance(key, str | int) else at}", holder, key, value)
        for at, (key, value) in enumerate(islice(dict.items(items), _MOST_ITEMS))
        if not (
            type(key) is str and key in ("__builtins__", "__loader__", "__spec__", "_ih", "_oh", "In", "Out")
        )
    ]


def _of_instance(path: str, value: Any) -> list[Place]:
    kind = type(value)
    # A frozen distribution may hold a generator of its own.
    if is_foreign(kind.__module__) and not kind.__module__.startswith(("scipy.stats", "types", "functools")):
        return []
    places = [Place(path, (), None, kind)]
    if kind.__dictoffset__:
        own = object.__getattribute__(value, "__dict__")
        places += _of_mapping(path, own, own)
    slots = vars(kind).get("__slots__", ())
    return places + [
        Place(f"{path}.{name}", value, name, fetch(value, name)) for name in slots if name in vars(kind)
    ]


def _of_function(function: FunctionType) -> list[Place]:
    code, names = function.__code__, function.__globals__
    cells: Iterable[tuple[str, CellType]] = zip(code.co_freevars, function.__closure__ or (), strict=True)
    places = [Place(name, cell, "cell_contents", fetch(cell, "cell_contents")) for name, cell in cells]
    module = str(names.get("__name__"))
    if is_foreign(module) or module.startswith("advisor."):
        return places
    for attribute in ("__defaults__", "__kwdefaults__", "__dict__"):
        if held := getattr(function, attribute):
            places.append(Place(function.__name__, function, attribute, held))
    used = dict.fromkeys(_names_in(code))
    for name in filter(names.__contains__, used):
        value = names[name]
        places.append(Place(name, names, name, value))
        if isinstance(value, ModuleType) and not is_foreign(value.__name__):
            members = vars(value)
            places += [Place(f"{name}.{key}", members, key, members[key]) for key in used if key in members]
    return places


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
