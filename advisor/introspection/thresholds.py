"""Learns the thresholds that a model compares a uniform draw with, by handing it one that takes notes."""

import math
import operator
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from advisor.capture.calls import MOST_INTERVALS, NUMBERS
from advisor.capture.frames import Site, site_of

_MOST_CUTS = 6
_MOST_CUTS_OF_ONE_DRAW = 12
_MOST_NOTED = 200


@dataclass
class Threshold:
    """A comparison whose outcome changes at one value of the uniform."""

    cut: float
    value: float  # as the model wrote it
    site: Site
    true_below: bool
    count: int = 0


@dataclass
class Comparisons:
    """What became of the draws at one place."""

    thresholds: dict[float, Threshold] = field(default_factory=dict)
    visited: list[float] = field(default_factory=list)  # their uniforms

    def note(self, cut: float, value: float, true_below: bool, site: Site) -> None:
        key = round(cut, 12)
        if 0 < key < 1 and (key in self.thresholds or len(self.thresholds) < _MOST_NOTED):
            self.thresholds.setdefault(key, Threshold(cut, value, site, true_below)).count += 1


def lasting_thresholds(seen: Iterable[Comparisons], once: bool) -> list[Threshold]:
    """The most common, in ascending order. One that is itself random, such as another draw, is left out."""
    found: dict[float, Threshold] = {}
    for comparisons in seen:
        for key, item in comparisons.thresholds.items():
            found.setdefault(
                key, Threshold(item.cut, item.value, item.site, item.true_below)
            ).count += item.count
    kept = [
        item for item in found.values() if item.count > 1 or round(item.value, 5) == round(item.value, 12)
    ]
    kept.sort(key=lambda item: -item.count)
    return sorted(kept[: _MOST_CUTS_OF_ONE_DRAW if once else _MOST_CUTS], key=lambda item: item.cut)


def unvisited(seen: list[Comparisons]) -> float | None:
    """A uniform in an interval that no run has entered, where more thresholds may lie."""
    cuts = [item.cut for item in lasting_thresholds(seen, once=True)]
    visited = [u for comparisons in seen for u in comparisons.visited]
    # A chain of elifs goes on upwards, so the highest interval is tried first, and near its top.
    for low, high in reversed(list(pairwise([0.0, *cuts, 1.0] if cuts else []))):
        if not any(low <= u < high for u in visited):
            return high - (high - low) / 1000 if high == 1 else low + (high - low) / 1000
    return None


class _Noting:
    """Compares as the plain number does. It stands for the uniform (number − low) / width."""

    low: float
    width: float
    comparisons: Comparisons
    plain: Any

    def __new__(cls, *args: Any) -> Any:
        """What a model builds with a draw's type, as `statistics.mean` does, is a plain number."""
        return (float if issubclass(cls, float) else int)(*args)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return type(self.plain), (self.plain,)

    def edges(self, relation: str, other: float) -> list[tuple[float, bool]]:
        """The values at which the outcome changes, and whether it is true below each."""
        raise NotImplementedError


def _comparison(relation: str) -> Callable[[_Noting, Any], Any]:
    compare = getattr(operator, relation)

    def method(self: _Noting, other: Any) -> Any:
        if type(other) in NUMBERS and abs(other) < 1e300:
            site = site_of(sys._getframe(1))
            for edge, true_below in self.edges(relation, other):
                cut = float((edge - self.low) / self.width)
                self.comparisons.note(cut, float(other), true_below == (self.width > 0), site)
        return compare(self.plain, other.plain if isinstance(other, _Noting) else other)

    return method


class _Compared(_Noting):
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_comparison, ("lt", "le", "gt", "ge", "eq", "ne"))

    def __hash__(self) -> int:
        return hash(self.plain)


class _Float(_Compared, float):
    def edges(self, relation: str, other: float) -> list[tuple[float, bool]]:
        return [] if relation in ("eq", "ne") else [(other, relation in ("lt", "le"))]

    def __mul__(self, other: Any) -> Any:
        return self._mapped(self.plain * other, other, 0)

    def __rmul__(self, other: Any) -> Any:
        return self._mapped(other * self.plain, other, 0)

    def __truediv__(self, other: Any) -> Any:
        result = self.plain / other
        return self._mapped(result, 1 / other, 0) if type(other) in (int, float) else result

    def __rsub__(self, other: Any) -> Any:
        return self._mapped(other - self.plain, -1, other) if type(other) is int else other - self.plain

    def _mapped(self, result: Any, factor: Any, offset: float) -> Any:
        if type(result) is not float or type(factor) not in (int, float) or not self.width * factor:
            return result
        return _noting(_Float, result, self.low * factor + offset, self.width * factor, self.comparisons)


class _Whole(_Compared):
    def edges(self, relation: str, other: float) -> list[tuple[float, bool]]:
        if relation in ("eq", "ne"):
            return [(other, relation == "ne"), (other + 1, relation == "eq")] if other % 1 == 0 else []
        edge = math.ceil(other) if relation in ("lt", "ge") else math.floor(other) + 1
        return [(edge, relation in ("lt", "le"))]


class _Int(_Whole, int):
    __repr__ = int.__repr__


class _NumpyInt(_Int):
    """A subclass of numpy's own integer is not safe to make, so this answers for one."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.plain, name)


_KINDS: dict[type, type] = {float: _Float, int: _Int, np.int64: _NumpyInt}


def noting(value: Any, low: float, high: float, comparisons: Comparisons) -> Any:
    """A stand-in for a draw that is uniform on [low, high)."""
    kind = _KINDS.get(type(value))
    # A few integers each have an interval already.
    if kind is None or low == high or (kind is not _Float and high - low <= MOST_INTERVALS):
        return value
    if len(comparisons.visited) < _MOST_NOTED:
        comparisons.visited.append(float((value + (kind is not _Float) / 2 - low) / (high - low)))
    return _noting(kind, value, low, high - low, comparisons)


def _noting(kind: type, value: Any, low: float, width: float, comparisons: Comparisons) -> Any:
    base: Any = float if kind is _Float else int
    number = base.__new__(kind, value)
    number.plain, number.low, number.width, number.comparisons = value, low, width, comparisons
    return number
