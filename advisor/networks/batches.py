"""Evaluates the laws of many activities at once, a family at a time.

Arrays have a row for each duration. Calling scipy once for each would cost far more than the arithmetic.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from advisor.networks.durations import Duration
from advisor.networks.quantile_tables import BetaTable, GammaTable
from advisor.space.arrays import Floats


class _Formulas(NamedTuple):
    """A family's functions in standard form. Each takes an array and then the shapes."""

    ppf: Callable[..., Any]
    cdf: Callable[..., Any]
    sf: Callable[..., Any]


def _triangular_ppf(u: Floats, peak: Floats) -> Any:
    return np.where(u < peak, np.sqrt(peak * u), 1 - np.sqrt((1 - peak) * (1 - u)))


def _triangular_cdf(x: Floats, peak: Floats) -> Any:
    x = np.clip(x, 0, 1)
    tiny = np.finfo(float).tiny  # a peak at either end leaves one side with no width
    rising, falling = x * x / (peak + tiny), 1 - (1 - x) ** 2 / (1 - peak + tiny)
    return np.where((x <= peak) & (x < 1), rising, falling)


def _beta_cdf(x: Floats, a: Floats, b: Floats) -> Any:
    return special.betainc(a, b, np.clip(x, 0, 1))


# scipy's own methods check and copy their arguments, which takes several times as long as these.
_FORMULAS = {
    stats.expon: _Formulas(
        lambda u: -np.log1p(-u), lambda x: -np.expm1(-np.maximum(x, 0)), lambda x: np.exp(-np.maximum(x, 0))
    ),
    stats.norm: _Formulas(special.ndtri, special.ndtr, lambda x: special.ndtr(-x)),
    stats.uniform: _Formulas(lambda u: u, lambda x: np.clip(x, 0, 1), lambda x: np.clip(1 - x, 0, 1)),
    stats.triang: _Formulas(_triangular_ppf, _triangular_cdf, lambda x, c: _triangular_cdf(1 - x, 1 - c)),
    stats.beta: _Formulas(stats.beta.ppf, _beta_cdf, lambda x, a, b: _beta_cdf(1 - x, b, a)),
}
_TABLES: dict[Any, type[BetaTable | GammaTable]] = {
    stats.beta: BetaTable,
    stats.gamma: GammaTable,
    stats.erlang: GammaTable,
}


class _Batch:
    """The durations of one family."""

    def __init__(self, durations: Sequence[Duration], rows: list[int]) -> None:
        self.rows = np.array(rows)
        self.family = family = durations[rows[0]].family
        parameters = np.array([(*durations[i].shapes, durations[i].loc, durations[i].scale) for i in rows])
        *self.shapes, self.loc, self.scale = parameters.T[:, :, None]
        self.formulas = _FORMULAS.get(family) or _Formulas(family.ppf, family.cdf, family.sf)

    @cached_property
    def _table(self) -> BetaTable | GammaTable | None:
        return _TABLES[self.family](np.hstack(self.shapes)) if self.family in _TABLES else None

    def ppf(self, uniforms: Floats) -> Floats:
        values: Floats = self._table(uniforms) if self._table else self.formulas.ppf(uniforms, *self.shapes)
        return values * self.scale + self.loc  # type: ignore[no-any-return]

    def cdf(self, values: Floats) -> Any:
        return self.formulas.cdf((values - self.loc) / self.scale, *self.shapes)

    def sf(self, values: Floats) -> Any:
        return self.formulas.sf((values - self.loc) / self.scale, *self.shapes)


class Laws:
    """The laws of a list of random durations."""

    def __init__(self, durations: Sequence[Duration]) -> None:
        families = defaultdict(list)
        for row, duration in enumerate(durations):
            families[duration.family].append(row)
        self._batches = [_Batch(durations, rows) for rows in families.values()]
        self._size = len(durations)

    def ppf(self, uniforms: Floats) -> Floats:
        return self._apply(_Batch.ppf, uniforms)

    def cdf(self, values: Floats) -> Floats:
        return self._apply(_Batch.cdf, values)

    def sf(self, values: Floats) -> Floats:
        return self._apply(_Batch.sf, values)

    def moments(self) -> tuple[Floats, Floats]:
        """Means and standard deviations, which are not finite where a law has none."""
        means, deviations = np.empty((2, self._size))
        for batch in self._batches:
            mean, variance = batch.family.stats(*batch.shapes, moments="mv")
            means[batch.rows] = (mean * batch.scale + batch.loc)[:, 0]
            deviations[batch.rows] = (np.sqrt(variance) * batch.scale)[:, 0]
        return means, deviations

    def _apply(self, function: Callable[[_Batch, Floats], Floats], arguments: Floats) -> Floats:
        if len(self._batches) == 1:
            return function(self._batches[0], arguments)
        results = np.empty_like(arguments)
        for batch in self._batches:
            results[batch.rows] = function(batch, arguments[batch.rows])
        return results
