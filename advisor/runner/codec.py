"""Our own values to plain JSON and back, exactly. Reading makes only listed types, and runs no code."""

import base64
import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np

from advisor.runner.tags import RUN_TAGS

_NUMERIC = "biuf"
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "frozenset": frozenset}


class Unreadable(ValueError):
    """The document was not made by `encode`, or by a version whose types were different."""


def _unnamed(value: Any) -> Any:
    raise TypeError(f"A {type(value).__qualname__} cannot be saved, since it has no tag.")


def _unsupplied(name: Any) -> Any:
    raise ValueError(f"{name} is not in the file")


class Codec:
    """Takes numbers, text, numeric arrays, containers, and the enums and dataclasses that have `tags`.

    Every JSON object in the result has one key, which says what it stands for. Any other value is stored as
    what `name` calls it, and `supply` is later asked for it.
    """

    def __init__(
        self,
        tags: Mapping[str, str],
        name: Callable[[Any], Any] = _unnamed,
        supply: Callable[[Any], Any] = _unsupplied,
    ) -> None:
        self._homes = {tag: f"advisor.{home}" for tag, home in tags.items()}
        self._tags = {home: tag for tag, home in self._homes.items()}
        self._name, self._supply = name, supply

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in _NUMERIC:
            return {"array" if isinstance(value, np.ndarray) else "scalar": _array_parts(np.asarray(value))}
        if kind in (list, tuple, frozenset):
            items = [self.encode(item) for item in value]
            return items if kind is list else {kind.__name__: items}
        if tag := self._tags.get(f"{kind.__module__}:{kind.__name__}"):
            return {tag: self._content(value)}
        if isinstance(value, Mapping):
            return {"dict": [[self.encode(key), self.encode(item)] for key, item in value.items()]}
        return str(value) if isinstance(value, str) else {"supplied": self._name(value)}

    def decode(self, document: Any) -> Any:
        try:
            return self._decode(document)
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise Unreadable(str(error)) from error

    def kind(self, tag: str) -> Any:
        if tag not in self._homes:
            raise ValueError(f"{tag} is not a known type")
        module, _, name = self._homes[tag].partition(":")
        return getattr(import_module(module), name)

    def _content(self, value: Any) -> Any:
        if is_dataclass(value):
            return [[item.name, self.encode(getattr(value, item.name))] for item in fields(value)]
        return value.name if isinstance(value, Enum) else str(value)

    def _decode(self, document: Any) -> Any:
        if isinstance(document, list):
            return [self._decode(item) for item in document]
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
                return {self._decode(key): self._decode(item) for key, item in content}
            case "supplied":
                return self._supply(content)
            case _ if tag in _COLLECTIONS:
                return _COLLECTIONS[tag](map(self._decode, content))
        return self._instance(tag, content)

    def _instance(self, tag: str, content: Any) -> Any:
        """A field that was added since the file was written takes its default."""
        kind = self.kind(tag)
        if issubclass(kind, Enum):
            return kind[content]
        if issubclass(kind, str):
            return kind(content)
        values = _defaults(kind) | {key: self._decode(item) for key, item in content}
        if set(values) != {item.name for item in fields(kind)}:
            raise ValueError(f"a {tag} has other fields now")
        instance = object.__new__(kind)
        for key, item in values.items():
            object.__setattr__(instance, key, item)
        return instance


def _defaults(kind: Any) -> dict[str, Any]:
    made = {item.name: item.default_factory() for item in fields(kind) if item.default_factory is not MISSING}
    return made | {item.name: item.default for item in fields(kind) if item.default is not MISSING}


def _array_parts(array: Any) -> list[Any]:
    """The order in memory is kept, because it decides how a matrix product is rounded."""
    order = "F" if np.isfortran(array) else "C"
    return [array.dtype.str, list(array.shape), order, base64.b64encode(array.tobytes(order)).decode()]


def _array(dtype: str, shape: list[int], order: Any, text: str) -> Any:
    if np.dtype(dtype).kind not in _NUMERIC:
        raise ValueError(f"an array of {dtype} is not numeric")
    return np.frombuffer(base64.b64decode(text, validate=True), dtype).copy().reshape(shape, order=order)


_FOR_RUNS = Codec(RUN_TAGS)
encode, decode = _FOR_RUNS.encode, _FOR_RUNS.decode
