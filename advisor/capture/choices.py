"""Choices from a list, samples and shuffles, which `random` and numpy share."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from advisor.capture.calls import NUMBERS, Block, Single, Summary, standardise, summarise
from advisor.capture.scalar_laws import ANY_POSITION, PICK_NUMBER, PICK_POSITION
from advisor.space.arrays import Floats, Ints

_SHORT = 32  # the items of a longer list are not looked at, as that would be paid for at every draw
_TEXT = frozenset({str, np.str_})


def normalised(cumulative: Sequence[float]) -> tuple[float, ...]:
    total = cumulative[-1]
    if not 0 < total < float("inf") or list(cumulative) != sorted(cumulative) or cumulative[0] < 0:
        raise ValueError("The weights are not valid.")
    return tuple([float(end / total) for end in cumulative])


def choose_one(items: Any, cumulative: tuple[float, ...] | None = None) -> Single:
    """One of `items`; they are equally likely unless `cumulative` gives their probabilities."""
    length = len(items)
    if not length or (cumulative is not None and len(cumulative) != length):
        raise ValueError("There must be a weight for each item, and at least one item.")
    listed = length <= _SHORT and isinstance(items, list | tuple | range | str | np.ndarray)
    kinds = set(map(type, items)) if listed else {object}
    if kinds <= NUMBERS:
        return Single(PICK_NUMBER, (cumulative or _evenly(length), tuple(items)))
    if kinds <= _TEXT:
        return Single(PICK_POSITION, (cumulative or _evenly(length), tuple(items)), items.__getitem__)
    if cumulative:
        return Single(PICK_POSITION, (cumulative, ()), items.__getitem__)
    return Single(ANY_POSITION, (length,), items.__getitem__)


def choose_many(
    items: Any, cumulative: tuple[float, ...] | None, shape: tuple[int, ...], take: Callable[[Ints], Any]
) -> Block:
    """Choices with replacement. `take` turns their positions into what the model receives."""
    one = choose_one(items, cumulative)
    numbers: Any
    if isinstance(items, np.ndarray) and items.ndim == 1 and items.dtype.kind in "iuf":
        numbers = items
    else:
        numbers = np.array(items, float) if one.law is PICK_NUMBER else None

    def invert(uniforms: Floats) -> tuple[Any, Any]:
        if cumulative is None:
            positions = (uniforms * len(items)).astype(np.intp)
        else:
            positions = np.searchsorted(cumulative, uniforms, side="right")
        return take(positions), None if numbers is None else numbers[positions]

    def centre(uniforms: Floats, values: Floats) -> Floats:
        shares = None if cumulative is None else np.diff(cumulative, prepend=0.0)
        offsets = numbers.astype(float) - numbers[0]  # so that equal items have a variance of exactly zero
        mean = np.average(offsets, weights=shares)
        return standardise(
            values, numbers[0] + mean, np.sqrt(np.average((offsets - mean) ** 2, weights=shares))
        )

    return Block(shape, invert, lambda: summarise(one), centre, one.parameters)


def choose_distinct(length: int, count: int, take: Callable[[list[int]], Any]) -> Block:
    """`count` different positions in random order, by the first steps of a Fisher-Yates shuffle."""
    if not 0 <= count <= length < 2**40:
        raise ValueError("The sample is larger than the population.")

    def invert(uniforms: Floats) -> tuple[Any, None]:
        moved: dict[int, int] = {}
        positions = []
        for step, u in enumerate(uniforms.tolist()):
            other = step + int(u * (length - step))
            positions.append(moved.get(other, other))
            moved[other] = moved.get(step, step)
        return take(positions), None

    return Block((count,), invert, lambda: Summary("sample without replacement"), elementwise=False)


def reorder(length: int, take: Callable[[Ints], Any]) -> Block:
    """A random order. Each item has a uniform of its own, and they are sorted by it."""
    return Block(
        (length,),
        lambda uniforms: (take(uniforms.argsort()), None),
        lambda: Summary("shuffle"),
        elementwise=False,
    )


@lru_cache(maxsize=_SHORT)
def _evenly(length: int) -> tuple[float, ...]:
    return tuple((position + 1) / length for position in range(length))
