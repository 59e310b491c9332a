"""Evaluates the laws of many activities at once, a family at a time.

Arrays have a row for each duration. Calling scipy once for each would cost far more than the arithmetic.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from advisor.errors import AdvisorError
from advisor.laws.scipy_laws import scipy_law
from advisor.networks.durations import Duration
from advisor.networks.quantile_tables import BetaTable, GammaTable
from advisor.space.arrays import Floats


class _Tails(NamedTuple):
    """A family's probabilities in standard form. Each takes an array and then the shapes."""

    cdf: Callable[..., Any]
    sf: Callable[..., Any]


def _triangular_cdf(x: Floats, peak: Floats) -> Any:
    x = np.clip(x, 0, 1)
    tiny = np.finfo(float).tiny  # a peak at either end leaves one side with no width
    rising, falling = x * x / (peak + tiny), 1 - (1 - x) ** 2 / (1 - peak + tiny)
    return np.where((x <= peak) & (x < 1), rising, falling)


def _beta_cdf(x: Floats, a: Floats, b: Floats) -> Any:
    return special.betainc(a, b, np.clip(x, 0, 1))


# scipy's own methods check and copy their arguments, which takes several times as long as these.
_TAILS = {
    stats.expon: _Tails(lambda x: -np.expm1(-np.maximum(x, 0)), lambda x: np.exp(-np.maximum(x, 0))),
    stats.norm: _Tails(special.ndtr, lambda x: special.ndtr(-x)),
    stats.uniform: _Tails(lambda x: np.clip(x, 0, 1), lambda x: np.clip(1 - x, 0, 1)),
    stats.triang: _Tails(_triangular_cdf, lambda x, c: _triangular_cdf(1 - x, 1 - c)),
    stats.beta: _Tails(_beta_cdf, lambda x, a, b: _beta_cdf(1 - x, b, a)),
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
        self.tails = _TAILS.get(family) or _Tails(family.cdf, family.sf)
        law = scipy_law(family, self.shapes)
        if law is None:
            raise AdvisorError(
                f"The duration {durations[rows[0]].text} has a sampler of its own, which a network "
                "cannot use. Define its distribution by its cdf or ppf alone."
            )
        self.law = law  # in standard form

    @cached_property
    def _table(self) -> BetaTable | GammaTable | None:
        return _TABLES[self.family](np.hstack(self.shapes)) if self.family in _TABLES else None

    def ppf(self, uniforms: Floats) -> Any:
        return (self._table or self.law.invert)(uniforms) * self.scale + self.loc

    def cdf(self, values: Floats) -> Any:
        return self.tails.cdf((values - self.loc) / self.scale, *self.shapes)

    def sf(self, values: Floats) -> Any:
        return self.tails.sf((values - self.loc) / self.scale, *self.shapes)

    def centred(self, uniforms: Floats, values: Floats) -> Floats:
        return self.law.centre(uniforms, (values - self.loc) / self.scale)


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

    def centred(self, uniforms: Floats, values: Floats) -> Floats:
        return self._apply(_Batch.centred, uniforms, values)

    def moments(self) -> tuple[Floats, Floats]:
        """Means and standard deviations, which are not finite where a law has none."""
        means, deviations = np.empty((2, self._size, 1))
        for batch in self._batches:
            means[batch.rows] = batch.law.mean * batch.scale + batch.loc
            deviations[batch.rows] = batch.law.sd * batch.scale
        return means[:, 0], deviations[:, 0]

    def _apply(self, function: Callable[..., Floats], *arrays: Floats) -> Floats:
        if len(self._batches) == 1:
            return function(self._batches[0], *arrays)
        results = np.empty_like(arrays[0])
        for batch in self._batches:
            results[batch.rows] = function(batch, *(array[batch.rows] for array in arrays))
        return results
