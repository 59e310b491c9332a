"""Fast quantiles of many beta or gamma laws at once, each with shapes of its own.

Against the logit of the uniform, the logit of a beta quantile and the logarithm of a gamma quantile are
smooth and nearly straight. Cubic Hermite pieces on an even grid match them to about 1e-7 at worst, and need
no search. A table of its own for each of thousands of laws would take a Python call in every block.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from advisor.space.arrays import Floats

_REACH = 12.0  # the grid's last logit; the one uniform in 80,000 beyond it is inverted exactly
_FEWEST_PIECES, _MOST_PIECES = 96, 768
_NODES = 20_000  # shared among the laws, so that few laws get fine grids


class _Table(ABC):
    """Called with a row of uniforms for each row of `shapes`."""

    def __init__(self, shapes: Floats) -> None:
        distinct, which = np.unique(shapes, axis=0, return_inverse=True)
        self._shapes = shapes
        self._pieces = int(np.clip(_NODES // len(distinct), _FEWEST_PIECES, _MOST_PIECES))
        self._offsets = which.reshape(-1, 1) * self._pieces
        logits = np.linspace(-_REACH, _REACH, self._pieces + 1)
        below, above = special.expit(logits), special.expit(-logits)
        with np.errstate(all="ignore"):  # extreme shapes overflow, and those pieces are inverted exactly
            curve, log_density = self._curve(below, *distinct.T[:, :, None])
            slopes = below * above * np.exp(-log_density) * (logits[1] - logits[0])
            rise, left, right = np.diff(curve), slopes[:, :-1], slopes[:, 1:]
            cubic = np.stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, curve[:, :-1]])
            smooth = np.abs(cubic[0]) < 1e-3
        self._coefficients = np.where(smooth, cubic, np.nan).reshape(4, -1)

    def __call__(self, uniforms: Floats) -> Floats:
        positions = np.log(uniforms / (1 - uniforms))
        outside = np.abs(positions) > _REACH
        positions += _REACH
        positions *= self._pieces / (2 * _REACH)
        pieces = np.clip(positions, 0, self._pieces - 1).astype(np.intp)
        positions -= pieces
        positions[outside] = np.nan
        pieces += self._offsets
        curve = self._coefficients[0].take(pieces)
        for coefficients in self._coefficients[1:]:
            curve *= positions
            curve += coefficients.take(pieces)
        with np.errstate(over="ignore"):
            quantiles: Floats = self._uncurve(curve)
        rows, columns = np.divmod(np.flatnonzero(np.isnan(quantiles)), uniforms.shape[1])
        quantiles[rows, columns] = self._exact(uniforms[rows, columns], *self._shapes[rows].T)
        return quantiles

    @abstractmethod
    def _exact(self, uniforms: Floats, *shapes: Floats) -> Any: ...

    @abstractmethod
    def _curve(self, uniforms: Floats, *shapes: Floats) -> tuple[Any, Any]:
        """The transformed quantiles, and the log density of the transformed variable at them."""

    @abstractmethod
    def _uncurve(self, curve: Floats) -> Any: ...


class BetaTable(_Table):
    def _exact(self, uniforms: Floats, *shapes: Floats) -> Any:
        return special.betaincinv(*shapes, uniforms)

    def _curve(self, uniforms: Floats, *shapes: Floats) -> tuple[Any, Any]:
        a, b = shapes
        x = self._exact(uniforms, a, b)
        return special.logit(x), a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b)

    def _uncurve(self, curve: Floats) -> Any:
        return 1 / (1 + np.exp(-curve))


class GammaTable(_Table):
    def _exact(self, uniforms: Floats, *shapes: Floats) -> Any:
        return special.gammaincinv(*shapes, uniforms)

    def _curve(self, uniforms: Floats, *shapes: Floats) -> tuple[Any, Any]:
        (a,) = shapes
        x = self._exact(uniforms, a)
        return np.log(x), a * np.log(x) - x - special.gammaln(a)

    def _uncurve(self, curve: Floats) -> Any:
        return np.exp(curve)
