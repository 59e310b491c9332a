"""Parameters that an unchanged model keeps as module constants or class attributes, such as `g.doctors`."""

import functools
import inspect
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import ExitStack, contextmanager
from typing import Any, cast

_ABSENT = object()
_PLAIN = (bool, int, float, str, list, tuple, type(None))


def namespace_of(model: Any) -> dict[str, Any]:
    """The globals of the module in which a callable was written."""
    model = inspect.unwrap(model)
    if isinstance(model, functools.partial):
        return namespace_of(model.func)
    for function in (model, type(model).__call__):
        if hasattr(function, "__globals__"):
            return cast(dict[str, Any], function.__globals__)
    return {}


def is_constant(namespace: dict[str, Any], path: str) -> bool:
    value = _follow(namespace, path.split("."))
    return not (value is _ABSENT or inspect.ismodule(value) or inspect.isclass(value))


def constant_names(namespace: dict[str, Any]) -> list[str]:
    """The constants that are worth listing: plain values, in the module or one level inside it."""
    names = []
    for name, value in _public(namespace):
        if isinstance(value, _PLAIN):
            names.append(name)
        elif isinstance(value, dict) or getattr(value, "__module__", None) == namespace.get("__name__"):
            members = value if isinstance(value, dict) else getattr(value, "__dict__", {})
            names += [f"{name}.{key}" for key, member in _public(members) if isinstance(member, _PLAIN)]
    return names


@contextmanager
def constants_set(namespace: dict[str, Any], constants: Mapping[str, Any]) -> Iterator[None]:
    with ExitStack() as undo:
        for path, value in constants.items():
            *parents, name = path.split(".")
            holder = _follow(namespace, parents)
            # A function that was pickled by value has lost the globals that it never reads.
            if holder is not _ABSENT:
                undo.callback(_store, holder, name, _member(holder, name))
                _store(holder, name, value)
        yield


def _public(members: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    return [(key, value) for key, value in members.items() if isinstance(key, str) and key[:1] != "_"]


def _follow(holder: Any, names: list[str]) -> Any:
    for name in names:
        holder = _ABSENT if holder is _ABSENT else _member(holder, name)
    return holder


def _member(holder: Any, name: str) -> Any:
    return holder.get(name, _ABSENT) if isinstance(holder, Mapping) else getattr(holder, name, _ABSENT)


def _store(holder: Any, name: str, value: Any) -> None:
    members = holder if isinstance(holder, MutableMapping) else None
    if members is None:
        setattr(holder, name, value)
    elif value is _ABSENT:
        del members[name]
    else:
        members[name] = value
