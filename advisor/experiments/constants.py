"""Parameters that an unchanged model keeps as module constants or class attributes, such as `g.doctors`."""

import functools
import inspect
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from contextlib import ExitStack, contextmanager
from types import CodeType, FunctionType
from typing import Any

from advisor.errors import AdvisorError

_ABSENT = object()
_LINKS = ("__func__", "func", "fget")  # to the function inside a method, a partial or a property
_PLAIN = (bool, int, float, str, list, tuple, type(None))


def namespace_of(model: Any) -> dict[str, Any]:
    """The globals of the module in which a callable was written."""
    model = inspect.unwrap(model)
    if isinstance(model, functools.partial):
        return namespace_of(model.func)
    for function in (model, getattr(model, "run", None), type(model).__call__):
        if isinstance(namespace := getattr(function, "__globals__", None), dict):
            return namespace
    return {}


def unknown_parameter(name: str, known: Iterable[str]) -> AdvisorError:
    names = ", ".join(known)
    listing = f"These can be set: {names}." if names else "It has none that can be set."
    return AdvisorError(f"The model has no parameter or constant named {name!r}. {listing}")


def is_constant(namespace: dict[str, Any], path: str) -> bool:
    value = _follow(namespace, path.split("."))
    return not (value is _ABSENT or inspect.ismodule(value) or inspect.isclass(value))


def is_read_at_run_time(model: Any, name: str) -> bool:
    """False for a constant that was used up on import, as a default or to work out another."""
    pending, seen = [model, *namespace_of(model).values()], set()
    while pending:
        item = pending.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, CodeType):
            if name in item.co_names:
                return True
            pending += item.co_consts
        elif isinstance(item, FunctionType):
            pending += [item.__code__, vars(item).get("__wrapped__")]
        elif isinstance(item, type):
            pending += vars(item).values()
        elif callable(item) or isinstance(item, classmethod | property):
            pending += [type(item), inspect.getattr_static(item, "__wrapped__", None)]
            pending += [getattr(item, link) for link in _LINKS if hasattr(type(item), link)]
    return False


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


def set_constant(namespace: dict[str, Any], path: str, value: Any) -> None:
    if not is_constant(namespace, path):
        raise unknown_parameter(path, constant_names(namespace))
    *parents, name = path.split(".")
    _store(_follow(namespace, parents), name, value)


@contextmanager
def constants_set(namespace: dict[str, Any], constants: Mapping[str, Any]) -> Iterator[None]:
    with ExitStack() as undo:
        for path, value in constants.items():
            *parents, name = path.split(".")
            holder = _follow(namespace, parents)
            # A function that was pickled by value has lost the globals that it never reads.
            if holder is not _ABSENT:
                before = _member(holder, name)
                _store(holder, name, value)
                undo.callback(_store, holder, name, before)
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
    if not isinstance(holder, MutableMapping):
        try:
            setattr(holder, name, value)
        except (AttributeError, TypeError):
            raise AdvisorError(
                f"{name!r} belongs to a {type(holder).__name__} that cannot be changed. Set its class's "
                "default instead, or make it a parameter of the model."
            ) from None
    elif value is _ABSENT:
        del holder[name]
    else:
        holder[name] = value
