"""Alters a few of a vectorised model's random numbers, to see how many of its paths depend on them."""

import math
from typing import Any

import numpy as np

from advisor.capture.calls import Block, Call, Single
from advisor.introspection.grouping import Group
from advisor.introspection.observer import Signature

_NUDGE = 1e-6  # too small to alter a path's course, and with it the draws that other paths get


class Nudge:
    """Alters the first draw of each input: slightly, or wholly if its draws do not grow with the block."""

    def __init__(self, groups: list[Group], runs: int, paths: int, has_own: bool) -> None:
        """`has_own` tells that the paths have randomness of their own apart from the groups."""
        self.count = 0
        self._paths = paths
        self._waiting = {entry.signature.spot: group for group in groups for entry in group.entries}
        self._shared = {group for group in groups if len(set(group.sizes(runs))) == 1}
        self._has_own = has_own or len(self._shared) < len(groups)

    def __call__(self, signature: Signature, call: Call, value: Any) -> Any:
        group = self._waiting.get(signature.spot)
        if group is None or (isinstance(call, Block) and not all(call.shape)):
            return value
        elementwise = isinstance(call, Single) or call.elementwise
        if not elementwise and group not in self._shared:
            return value
        self._waiting = {spot: other for spot, other in self._waiting.items() if other is not group}
        self.count += 1
        if group not in self._shared:
            return self.shift(value)
        low = _value_at(call, 0.02)
        if not (elementwise and isinstance(value, np.ndarray)):
            # A shuffle returns nothing, and has just been made.
            return _value_at(call, 0.98) if value is not None and np.array_equal(low, value) else low
        np.copyto(value, np.where(low == value, _value_at(call, 0.98), low), where=self._altered(value))
        return value

    @staticmethod
    def shift(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            value.flat[0] *= 1 - _NUDGE
        return value * (1 - _NUDGE) if isinstance(value, float) else value

    def _altered(self, value: Any) -> Any:
        """A long array may be a supply that paths use up from the front, or a pool that they all pick from.

        Changing its back half tells these apart.
        """
        if max(value.shape, default=0) < self._paths:
            return True
        altered = np.zeros(value.shape, bool)
        altered.flat[0] = True
        if self._has_own:
            longest = np.moveaxis(altered, int(np.argmax(value.shape)), 0)
            longest[max(len(longest) // 2, self._paths) :] = True
        return altered


def _value_at(call: Call, u: float) -> Any:
    """The draw at uniforms that run from `u` towards the middle, so that an array's values differ."""
    if isinstance(call, Single):
        value = call.law.invert(u, *call.parameters)
        return call.finish(value) if call.finish else value
    return call.invert(np.linspace(u, (u + 0.5) / 2, math.prod(call.shape)).reshape(call.shape))[0]
