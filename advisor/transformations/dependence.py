"""Dependence induction (DI): ways to fill some coordinates with uniforms.

Every replication keeps independent uniform coordinates, so none of these can bias an estimate. They differ in
which replications depend on one another. Those form a unit, and intervals come from whole units.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from advisor.space.arrays import Floats, Ints
from advisor.transformations.sobol import fill_with_points

_SOBOL_COORDINATES = 1_024  # further ones would gain little, so they are independent
_EDGE = 2.0**-53
_DESIGN_STREAM = 0xD1  # keeps these uniforms apart from those that a source makes from the same seed


@dataclass(frozen=True)
class Block:
    """Consecutive replications of one phase of a run."""

    seed: int
    origin: int  # the number of the phase's first replication
    position: int  # of the block's first, within the phase
    count: int

    @property
    def positions(self) -> Ints:
        return np.arange(self.position, self.position + self.count)

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, _DESIGN_STREAM, self.origin, self.position])


def inside(uniforms: Floats) -> Floats:
    """Keeps uniforms off 0 and 1, where quantiles are infinite."""
    return np.clip(uniforms, _EDGE, 1 - _EDGE, out=uniforms)


@dataclass(frozen=True, eq=False)
class Dependence:
    """Independent replications, and the base of the other schemes."""

    coordinates: Ints = field(default_factory=lambda: np.empty(0, int))

    @property
    def unit_size(self) -> int:
        """How many consecutive replications must be made together."""
        return 1

    @property
    def open_units(self) -> int:
        """How many units stay open and grow with the run; 0 if it grows by new units."""
        return 0

    @property
    def is_independent(self) -> bool:
        return self.unit_size == 1 and not self.open_units

    def units(self, block: Block) -> Ints:
        return block.positions // self.unit_size

    def uniforms(self, block: Block) -> Floats:
        return inside(block.generator().random((block.count, len(self.coordinates))))


@dataclass(frozen=True, eq=False)
class Given(Dependence):
    """Chosen points, for probing a model. Nothing is estimated from them."""

    points: Floats = field(kw_only=True)

    def uniforms(self, block: Block) -> Floats:
        return inside(self.points[block.position : block.position + block.count].copy())


@dataclass(frozen=True, eq=False)
class Antithetic(Dependence):
    """Pairs of replications on U and 1 − U (Hammersley and Morton 1956)."""

    @property
    def unit_size(self) -> int:
        return 2

    def uniforms(self, block: Block) -> Floats:
        pairs = block.generator().random((block.count // 2, 1, len(self.coordinates)))
        return inside(np.concatenate([pairs, 1 - pairs], axis=1).reshape(block.count, -1))


@dataclass(frozen=True, eq=False)
class LatinHypercube(Dependence):
    """Each unit has one point in each of `points` slices of every coordinate (McKay et al. 1979)."""

    points: int = 32

    @property
    def unit_size(self) -> int:
        return self.points

    def uniforms(self, block: Block) -> Floats:
        generator = block.generator()
        shape = (block.count // self.points, self.points, len(self.coordinates))
        slices = generator.permuted(np.broadcast_to(np.arange(self.points)[:, None], shape), axis=1)
        return inside(((slices + generator.random(shape)) / self.points).reshape(block.count, -1))


@dataclass(frozen=True, eq=False)
class Sobol(Dependence):
    """Independent scramblings of Sobol' points, the first coordinates being the best spread.

    With `randomisations`, that many start with `points` each and then double together, so no point is
    discarded. Without, whole randomisations of `points` follow one another. `rotation` is an orthogonal
    matrix applied to the points as normals, which leaves their law as it was.
    """

    points: int = 32
    randomisations: int = 0
    rotation: Floats | None = None

    @property
    def unit_size(self) -> int:
        return 1 if self.randomisations else self.points

    @property
    def open_units(self) -> int:
        return self.randomisations

    def units(self, block: Block) -> Ints:
        units, _, lengths = zip(*self._stretches(block), strict=True)
        return np.repeat(units, lengths)

    def uniforms(self, block: Block) -> Floats:
        width, done = min(len(self.coordinates), _SOBOL_COORDINATES), 0
        uniforms = np.empty((block.count, len(self.coordinates)))
        for unit, first, count in self._stretches(block):
            key = block.seed, _DESIGN_STREAM, block.origin, unit, 1
            fill_with_points(uniforms[done : done + count, :width], key, first)
            done += count
        if width < len(self.coordinates):
            uniforms[:, width:] = inside(
                block.generator().random((block.count, len(self.coordinates) - width))
            )
        if self.rotation is None:
            return uniforms
        normals = special.ndtri(uniforms, out=uniforms) @ self.rotation.T
        return inside(special.ndtr(normals, out=normals))

    def _stretches(self, block: Block) -> Iterator[tuple[int, int, int]]:
        """The block as (randomisation, first point, number of points)."""
        position, end = block.position, block.position + block.count
        while position < end:
            done = 0  # points that each randomisation had when this round began
            if self.randomisations and (rounds := position // (self.randomisations * self.points)):
                done = self.points << (rounds.bit_length() - 1)
            length = done or self.points
            unit, offset = divmod(position - done * self.randomisations, length)
            count = min(length - offset, end - position)
            yield unit, done + offset, count
            position += count
