"""Uniforms that depend only on the seed, the stream's name, the replication and the position.

They come from SplitMix64 (Steele, Lea and Flood 2014), which can jump to any position. So a request draws for
all its replications at once, and the numbers do not depend on how replications are split among requests.
"""

from hashlib import blake2b
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from advisor.space.arrays import Floats, Ints
from advisor.space.source import Request

Keys: TypeAlias = NDArray[np.uint64]

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_PLAIN, _MASK = (int(_GAMMA), int(_FIRST), int(_SECOND)), 2**64 - 1
_EXPONENT_OF_ONE = np.uint64(0x3FF0000000000000)


def key_of(*parts: object) -> int:
    """64 bits that are the same in every process."""
    return int.from_bytes(blake2b("\0".join(map(str, parts)).encode(), digest_size=8).digest())


def replication_keys(request: Request, name: str) -> Keys:
    numbers = np.arange(request.start, request.start + request.count, dtype=np.uint64)
    return _mix(numbers * _GAMMA + np.uint64(key_of(request.seed, name)))


def supplied_columns(request: Request, span: range) -> tuple[Ints, Ints]:
    """The positions in one input's stream that a request supplies, and the columns that hold them."""
    coordinates = np.asarray(() if request.coordinates is None else request.coordinates, int)
    columns = np.flatnonzero((coordinates >= span.start) & (coordinates < span.stop))
    return coordinates[columns] - span.start, columns


class Tape:
    """One stream's uniforms, with a row for each replication of a request. Supplied ones take their place."""

    def __init__(self, request: Request, name: str, span: range = range(0)) -> None:
        self.count = request.count
        self._keys = replication_keys(request, name)
        self._supplied = request.uniforms if span else None
        if self._supplied is not None:
            self._positions, self._columns = supplied_columns(request, span)

    def block(self, rows: slice, begin: int, end: int) -> Floats:
        uniforms = _uniforms(self._keys[rows, None], np.arange(begin, end))
        if self._supplied is not None:
            inside = (self._positions >= begin) & (self._positions < end)
            uniforms[:, self._positions[inside] - begin] = self._supplied[rows][:, self._columns[inside]]
        return uniforms

    def uniform_at(self, row: int, offset: int, position: int) -> float:
        """One uniform, from the stream moved along by a 64-bit `offset`. Plain integers are quicker here."""
        bits = (self._keys.item(row) + offset + position * _PLAIN[0]) & _MASK
        bits = (bits ^ bits >> 30) * _PLAIN[1] & _MASK
        bits = (bits ^ bits >> 27) * _PLAIN[2] & _MASK
        return float((((bits ^ bits >> 31) >> 12) + 0.5) * 2.0**-52)

    def take(self, width: int) -> Floats:
        """The first `width` uniforms of every replication."""
        return self.block(slice(None), 0, width)

    def used(self, counts: Ints) -> Floats:
        """The first `counts[i]` uniforms of each row i, end to end."""
        starts = np.cumsum(counts) - counts
        uniforms = _uniforms(
            np.repeat(self._keys, counts), np.arange(counts.sum()) - np.repeat(starts, counts)
        )
        if self._supplied is not None:
            rows, which = np.nonzero(self._positions < counts[:, None])
            uniforms[starts[rows] + self._positions[which]] = self._supplied[rows, self._columns[which]]
        return uniforms


def _mix(bits: Keys) -> Keys:
    bits ^= bits >> np.uint64(30)
    bits *= _FIRST
    bits ^= bits >> np.uint64(27)
    bits *= _SECOND
    bits ^= bits >> np.uint64(31)
    return bits


def _uniforms(keys: Keys, positions: NDArray[Any]) -> Floats:
    bits = _mix(keys + positions.astype(np.uint64) * _GAMMA)
    bits >>= np.uint64(12)
    bits |= _EXPONENT_OF_ONE
    # From [1, 2) to the middles of 2^52 equal cells, so neither 0 nor 1 occurs.
    return bits.view(np.float64) - (1 - 2.0**-53)
