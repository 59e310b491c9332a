"""A univariate law with its parameters, as a function of a uniform."""

import functools
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from advisor.laws.families import Family
from advisor.laws.tables import Quantile, SmoothTable, StepTable
from advisor.space.arrays import Floats

_WORTH_A_TABLE = 512  # draws with the same shape parameters, in one call


class Law:
    """loc + scale × the family's standard form. Parameters may be arrays: they broadcast to `shape`."""

    def __init__(self, family: Family, *shapes: Any, loc: Any = 0, scale: Any = 1) -> None:
        self.family = family
        self.shapes = tuple(np.array(value)[()] for value in shapes)
        self.loc, self.scale = np.array(loc)[()], np.array(scale)[()]
        self._grid = np.broadcast(0, *self.shapes).shape
        self.shape = np.broadcast(self.loc, self.scale, *self.shapes).shape
        if family.shape:
            self.shape = np.broadcast_shapes(self.shape, family.shape)
        self.discrete = family.cdf is not None
        self._shifted = bool(self.loc.ndim or self.loc != 0)
        self._scaled = bool(self.scale.ndim or self.scale != 1)
        self._tables: dict[tuple[int, ...], Quantile] = {}
        self._used = False

    def invert(self, uniforms: Any) -> NDArray[Any]:
        """Values for uniforms inside (0, 1), whose last axes match `shape`.

        A large call uses tables, which may differ from a small call in the eighth digit.
        """
        uniforms = np.asarray(uniforms)
        # A table of a discrete law changes no value, so it may wait until the law has come up twice.
        recurring, self._used = self._used and self.discrete and not self._grid, True
        if recurring or uniforms.size >= _WORTH_A_TABLE * math.prod(self._grid):
            return self.invert_by_table(uniforms)
        return self._placed(self.family.quantile(uniforms, *self.shapes))

    def invert_by_table(self, uniforms: Floats) -> NDArray[Any]:
        """As `invert`, for a law that is used many times. No value depends on the size of the call."""
        if not self.family.slow or not uniforms.size:
            return self._placed(self.family.quantile(uniforms, *self.shapes))
        if not self._grid:
            return self._placed(self._table(())(uniforms.reshape(-1)).reshape(uniforms.shape))
        values = np.empty(uniforms.shape, np.int64 if self.discrete else float)
        for cell in np.ndindex(self._grid):
            where = (
                ...,
                *(slice(None) if size == 1 else i for i, size in zip(cell, self._grid, strict=True)),
            )
            part = uniforms[where]
            values[where] = self._table(cell)(part.reshape(-1)).reshape(part.shape)
        return self._placed(values)

    def centre(self, uniforms: Any, values: Any) -> Floats:
        """(value − mean) / sd, or the standardised uniform where that has no variance or too heavy a tail."""
        tame, mean, weight = self._centring
        if tame.all():
            return np.asarray((values - mean) * weight)
        centred = (np.where(tame, values, 0) - mean) * weight
        return np.asarray(np.where(tame, centred, (uniforms - 0.5) * math.sqrt(12)))

    @property
    def mean(self) -> Any:
        """Not finite where the law has none; likewise `sd`."""
        return self._moments[0]

    @property
    def sd(self) -> Any:
        return self._moments[1]

    @cached_property
    def description(self) -> str:
        name = self.family.name
        if name in _PARAMETERS_IN_WORDS:
            return f"{name}({_PARAMETERS_IN_WORDS[name](self)})"
        if np.isfinite(self.sd).all():
            return f"{name}(mean {_brief(self.mean)}, sd {_brief(self.sd)})"
        return f"{name}({', '.join(map(_brief, self.shapes))})" if self.shapes else name

    @cached_property
    def _moments(self) -> tuple[Any, Any]:
        with np.errstate(all="ignore"):
            mean, variance = self.family.moments(*self.shapes)
            return self.loc + self.scale * mean, np.abs(self.scale) * np.sqrt(variance)

    @cached_property
    def _centring(self) -> tuple[Any, Any, Any]:
        tame = np.isfinite(self.mean) & np.isfinite(self.sd)
        if self.family.heavy is not None:
            tame = tame & np.logical_not(self.family.heavy(*self.shapes))
        # A law with one value is centred to exactly zero.
        return tame, np.where(tame, self.mean, 0), 1 / np.where(tame & (self.sd > 0), self.sd, np.inf)

    def _placed(self, standard: Any) -> NDArray[Any]:
        if self._scaled:
            standard = standard * self.scale
        return np.asarray(standard + self.loc if self._shifted else standard)

    def _table(self, cell: tuple[int, ...]) -> Quantile:
        if cell not in self._tables:
            shapes = tuple(np.broadcast_to(value, self._grid)[cell] for value in self.shapes)
            self._tables[cell] = _table(self.family, shapes)
        return self._tables[cell]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_tables": {}}


@functools.lru_cache(maxsize=1024)
def _table(family: Family, shapes: tuple[Any, ...]) -> Quantile:
    def exact(uniforms: Floats) -> NDArray[Any]:
        return np.asarray(family.quantile(uniforms, *shapes))

    cdf = family.cdf
    return SmoothTable(exact) if cdf is None else StepTable(exact, lambda points: cdf(points, *shapes))


def _brief(value: Any) -> str:
    if not np.size(value):
        return "none"
    low, high = np.min(value), np.max(value)
    return f"{low:.6g}" if low == high else f"{low:.6g}…{high:.6g}"


_PARAMETERS_IN_WORDS: dict[str, Callable[[Law], str]] = {
    "exponential": lambda law: (
        f"mean {_brief(law.mean)}" + (f", from {_brief(law.loc)}" if law.loc.any() else "")
    ),
    "Poisson": lambda law: f"mean {_brief(law.mean)}",
    "Bernoulli": lambda law: f"p {_brief(law.shapes[0])}",
    "binomial": lambda law: f"n {_brief(law.shapes[0])}, p {_brief(law.shapes[1])}",
    "uniform": lambda law: f"{_brief(law.loc)} to {_brief(law.loc + law.scale)}",
    "integers": lambda law: f"{_brief(law.loc + law.shapes[0])} to {_brief(law.loc + law.shapes[1] - 1)}",
    "triangular": lambda law: (
        f"{_brief(law.loc)} to {_brief(law.loc + law.scale)}, "
        f"mode {_brief(law.loc + law.scale * law.shapes[0])}"
    ),
}
