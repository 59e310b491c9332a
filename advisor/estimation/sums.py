"""Replications reduced to what an interval needs, in flat memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from advisor.space.arrays import Floats, Ints

_TAIL = 10
_LONGEST_TAIL = 1.3  # the most that an excess is scaled up
_TAIL_ROWS = 60  # with fewer, the ten most extreme are not a tail


@dataclass(frozen=True)
class Piece:
    """One statistic on some rows.

    The first column is the adjusted response, less a provisional centre, and 0 where a run has no value. The
    second is 1 where it has one. Any others are further arguments of the estimator.
    """

    columns: Floats  # columns × rows
    raw: Floats  # what the crude estimator would average; for a quantile, the output
    weights: Floats | None  # likelihood ratios
    groups: Ints  # strata, or else open units


def join_pieces(pieces: Sequence[Piece]) -> Piece:
    weights = [piece.weights for piece in pieces if piece.weights is not None]
    return Piece(
        np.concatenate([piece.columns for piece in pieces], axis=1),
        np.concatenate([piece.raw for piece in pieces]),
        np.concatenate(weights) if weights else None,
        np.concatenate([piece.groups for piece in pieces]),
    )


@dataclass(frozen=True)
class Sums:
    """Power sums over independent units, and over the rows in them."""

    units: int
    total: Floats  # of each column
    products: Floats  # of each pair of columns
    cubes: float  # of the first
    rows: int
    crude: Floats  # over rows with a value: Σw, Σw(raw − centre), Σw(raw − centre)²
    missing: int
    zeros: int
    ones: int
    squares: float  # of the first column, over rows
    extremes: Floats  # the first column's lowest and highest rows, ascending

    def __add__(self, other: "Sums") -> "Sums":
        sums = {item.name: getattr(self, item.name) + getattr(other, item.name) for item in fields(self)[:-1]}
        return Sums(**sums, extremes=_extremes(np.concatenate([self.extremes, other.extremes])))

    @property
    def tail_scale(self) -> float:
        """How far a run beyond all those seen may lie.

        It is the mean excess of the ten most extreme rows over the eleventh. That is one deviation for an
        exponential tail. A shorter tail shortens further out and a longer one lengthens, so it is scaled so.
        """
        if self.rows < _TAIL_ROWS:
            return 0.0
        low, high = self.extremes[: _TAIL + 1], self.extremes[_TAIL + 1 :]
        excess = float(max((low[-1] - low[:-1]).mean(), (high[1:] - high[0]).mean()))
        deviation = math.sqrt(max(self.squares / self.rows - self.mean[0] ** 2, 0.0))
        return excess * min((excess / deviation) ** 1.5, _LONGEST_TAIL) if deviation else 0.0

    @property
    def mean(self) -> Floats:
        return self.total / self.units

    @property
    def covariance(self) -> Floats:
        return (self.products - np.outer(self.total, self.mean)) / max(self.units - 1, 1)

    @property
    def third_moment(self) -> float:
        mean = self.mean[0]
        return float((self.cubes - 3 * mean * self.products[0, 0]) / self.units + 2 * mean**3)

    def as_one_unit(self) -> "Sums":
        """For rows that depend on one another, only their average is an observation."""
        mean = self.mean
        counts = self.missing, self.zeros, self.ones, self.squares, self.extremes
        return Sums(1, mean, np.outer(mean, mean), float(mean[0] ** 3), self.rows, self.crude, *counts)


Groups = Mapping[int, Sums]


def merge(first: Groups, second: Groups) -> Groups:
    return {**first, **{key: first[key] + sums if key in first else sums for key, sums in second.items()}}


def summarise(piece: Piece, centre: float, unit_size: int = 1) -> Groups:
    """Sums for each group. Units of `unit_size` consecutive rows are averaged first."""
    return {group: _sums(piece, part, centre, unit_size) for group, part in members(piece.groups)}


def members(groups: Ints) -> Iterator[tuple[int, slice | Ints]]:
    """Each group and its rows. Slices spare the fast path a copy."""
    steps = np.diff(groups)
    if np.any(steps < 0):
        yield from ((int(group), np.flatnonzero(groups == group)) for group in np.unique(groups))
    elif len(groups):
        edges = [0, *(np.flatnonzero(steps) + 1), len(groups)]
        yield from ((int(groups[low]), slice(low, high)) for low, high in pairwise(edges))


def _sums(piece: Piece, part: slice | Ints, centre: float, unit_size: int) -> Sums:
    columns, raw = piece.columns[:, part], piece.raw[part]
    squares, extremes = float(columns[0] @ columns[0]), _extremes(columns[0])
    if unit_size > 1:
        columns = columns.reshape(len(columns), -1, unit_size).mean(axis=2)
    absent = np.isnan(raw)
    missing = int(np.count_nonzero(absent))
    spread = np.where(absent, 0.0, raw - centre) if missing else raw - centre
    weighted, mass = spread, float(len(raw) - missing)
    if piece.weights is not None:
        weighted, mass = spread * piece.weights[part], float(piece.weights[part] @ ~absent)
    first = columns[0]
    return Sums(
        columns.shape[1],
        columns.sum(axis=1),
        np.array([[row @ other for other in columns] for row in columns]),
        float((first * first) @ first),
        len(raw),
        np.array([mass, weighted.sum(), weighted @ spread]),
        missing,
        int(np.count_nonzero(raw == 0)),
        int(np.count_nonzero(raw == 1)),
        squares,
        extremes,
    )


def _extremes(values: Floats) -> Floats:
    ordered = np.sort(values)
    return np.delete(ordered, slice(_TAIL + 1, max(len(ordered) - _TAIL - 1, 0)))
