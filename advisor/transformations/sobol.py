"""Sobol' points with a random linear scramble and digital shift (Matoušek 1998).

The direction numbers are scipy's. Its engines are not used for the points, because they take half a
millisecond each to scramble and can only move forward, while any worker may need any stretch of any of them.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from advisor.space.arrays import Floats

Digits = NDArray[np.uint64]

_DIGITS = 52  # binary digits of each coordinate
_LEVELS = 30  # so a randomisation has up to 2^30 points
_DIAGONAL = np.uint64(1) << np.arange(_DIGITS - 1, _DIGITS - 1 - _LEVELS, -1, dtype=np.uint64)


def fill_with_points(out: Floats, key: tuple[int, ...], first: int) -> None:
    """Points `first` onwards of the randomisation that `key` names, a row each, strictly inside (0, 1)."""
    count, width = out.shape
    low = (count - 1).bit_length()
    directions, shift = _scrambled(key, width, max(low, (first + count - 1).bit_length()))
    table = np.zeros((1 << low, width), np.uint64)
    for level in range(low):
        np.bitwise_xor(table[: 1 << level], directions[level], out=table[1 << level : 2 << level])
    done = 0
    while done < count:
        high, offset = divmod(first + done, 1 << low)
        levels = [low + bit for bit in range(high.bit_length()) if high >> bit & 1]
        digits = table[offset : offset + count - done] ^ (shift ^ np.bitwise_xor.reduce(directions[levels]))
        np.add(digits.view(np.int64), 0.5, out=out[done : done + len(digits)])
        done += len(digits)
    out *= 2.0**-_DIGITS


def _scrambled(key: tuple[int, ...], width: int, levels: int) -> tuple[Digits, Digits]:
    columns, shift = _scramble(key, width)
    return np.bitwise_xor.reduce(_direction_digits(width, levels) * columns[:levels], axis=1), shift


@lru_cache(maxsize=64)
def _scramble(key: tuple[int, ...], width: int) -> tuple[Digits, Digits]:
    """For each coordinate, the columns of a random unit lower-triangular matrix, and a shift."""
    noise = np.random.default_rng(key).integers(1 << _DIGITS, size=(_LEVELS + 1, width), dtype=np.uint64)
    return _DIAGONAL[:, None] | noise[1:] & (_DIAGONAL[:, None] - np.uint64(1)), noise[0]


@lru_cache(maxsize=256)
def _direction_digits(width: int, levels: int) -> Digits:
    """levels × leading digits × coordinates. In scipy's order, direction k is the point 2^(k+1) − 1."""
    engine, directions = qmc.Sobol(width, scramble=False), np.empty((levels, 1, width))
    for level in range(levels):
        directions[level] = engine.fast_forward((2 << level) - 1 - engine.num_generated).random(1)
    return (directions * 2.0 ** np.arange(1, levels + 1)[:, None]).astype(np.uint64) & np.uint64(1)
