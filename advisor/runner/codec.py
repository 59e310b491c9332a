"""Our own values to plain JSON and back, exactly. Reading imports nothing and runs no code."""

import base64
import math
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

_PACKAGE = "advisor."
_NUMERIC = "biuf"
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "frozenset": frozenset}


class Unreadable(ValueError):
    """The document was not made by `encode`, or by a version whose classes were different."""


def encode(value: Any) -> Any:
    """Takes numbers, text, numeric arrays, containers, and this package's enums and frozen dataclasses.

    Every JSON object in the result has one key, which says what it stands for.
    """
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else {"float": repr(value)}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in _NUMERIC:
        return {"array" if isinstance(value, np.ndarray) else "scalar": _array_parts(np.asarray(value))}
    if type(value) in (list, tuple, frozenset):
        items = [encode(item) for item in value]
        return items if type(value) is list else {type(value).__name__: items}
    if _is_allowed(kind := type(value)):
        name = f"{kind.__module__}:{kind.__name__}"
        if isinstance(value, Enum):
            return {name: value.name}
        return {name: [[item.name, encode(getattr(value, item.name))] for item in fields(value)]}
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, str):
        return str(value)
    raise TypeError(f"A {kind.__qualname__} cannot be saved.")


def decode(document: Any) -> Any:
    try:
        return _decode(document)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise Unreadable(str(error)) from error


def _decode(document: Any) -> Any:
    if isinstance(document, list):
        return [_decode(item) for item in document]
    if not isinstance(document, dict):
        return document
    ((tag, content),) = document.items()
    match tag:
        case "float":
            return float(content)
        case "array":
            return _array(*content)
        case "scalar":
            return _array(*content)[()]
        case "dict":
            return {_decode(key): _decode(item) for key, item in content}
        case _ if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](map(_decode, content))
    return _instance(tag, content)


def _array_parts(array: Any) -> list[Any]:
    """The order in memory is kept, because it decides how a matrix product is rounded."""
    order = "F" if np.isfortran(array) else "C"
    return [array.dtype.str, list(array.shape), order, base64.b64encode(array.tobytes(order)).decode()]


def _array(dtype: str, shape: list[int], order: Any, text: str) -> Any:
    if np.dtype(dtype).kind not in _NUMERIC:
        raise ValueError(f"an array of {dtype} is not numeric")
    return np.frombuffer(base64.b64decode(text, validate=True), dtype).copy().reshape(shape, order=order)


def _is_allowed(kind: Any) -> bool:
    if not isinstance(kind, type) or not kind.__module__.startswith(_PACKAGE):
        return False
    return issubclass(kind, Enum) or (is_dataclass(kind) and vars(kind)["__dataclass_params__"].frozen)


def _instance(tag: str, content: Any) -> Any:
    module, _, name = tag.partition(":")
    kind = vars(sys.modules[module]).get(name) if module in sys.modules else None
    if kind is None or not _is_allowed(kind):
        raise ValueError(f"{tag} is not a known type")
    if issubclass(kind, Enum):
        return kind[content]
    values = dict(content)
    if set(values) != {item.name for item in fields(kind)}:
        raise ValueError(f"{tag} has other fields now")
    instance = object.__new__(kind)
    for key, item in values.items():
        object.__setattr__(instance, key, _decode(item))
    return instance
