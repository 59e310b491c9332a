"""Fast stand-ins for slow quantile functions. Each leaves the far tails to the exact function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from advisor.space.arrays import Floats

Quantile = Callable[[Floats], NDArray[Any]]

_REACH = 8  # in log-odds: 7 uniforms in 10,000 fall outside
_TOLERANCE = 1e-7  # of a piece's rise, so that the error is relative to the probability in either tail
_DEGREE = 5
_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_FIT = np.linalg.inv(np.vander(_NODES))
_AT_MIDPOINT = 0.5 ** np.arange(_DEGREE, -1, -1)
_TAIL = 1e-5
_LONGEST = 100_000


class SmoothTable:
    """Piecewise polynomials in log(u / (1 − u)), through Chebyshev points.

    Each piece is checked where its error is largest. One that fails, at a kink or a pole, is left to `exact`.
    """

    def __init__(self, exact: Quantile) -> None:
        self._exact = exact
        for self._density in (2, 4, 16):
            coefficients, good = self._fit()
            if good.all():
                break
        coefficients[~good] = np.nan
        self._coefficients = np.pad(coefficients, ((1, 1), (0, 0)), constant_values=np.nan).T.copy()

    def _fit(self) -> tuple[Floats, NDArray[np.bool_]]:
        starts = np.arange(2 * _REACH * self._density)[:, None]
        positions = starts + np.append(_NODES, 0.5)
        values = self._exact(special.expit(positions / self._density - _REACH))
        with np.errstate(invalid="ignore"):
            rises = values - values[:, :1]
            coefficients = rises[:, :-1] @ _FIT.T
            error = np.abs(coefficients @ _AT_MIDPOINT - rises[:, -1])
        coefficients[:, -1] = values[:, 0]
        return coefficients, error <= _TOLERANCE * rises[:, -2]

    def __call__(self, uniforms: Floats) -> Floats:
        position = np.log(uniforms / (1 - uniforms))
        position *= self._density
        position += _REACH * self._density + 1
        whole = np.floor(position)
        piece = whole.astype(np.intp)
        position -= whole
        values: Floats = self._coefficients[0].take(piece, mode="clip")
        for row in self._coefficients[1:]:
            values *= position
            values += row.take(piece, mode="clip")
        missed = np.isnan(values)
        if missed.any():
            values[missed] = self._exact(uniforms[missed])
        return values


class StepTable:
    """The cumulative probabilities of a law on the integers. It gives the same answers as `exact`."""

    def __init__(self, exact: Quantile, cdf: Callable[[Any], Floats]) -> None:
        self._exact = exact
        low, high = (int(end) for end in exact(np.array([_TAIL, 1 - _TAIL])))
        self._below = low - 1
        self._cumulative = cdf(np.arange(low - 1, min(high, low + _LONGEST) + 1))

    def __call__(self, uniforms: Floats) -> NDArray[Any]:
        steps = self._cumulative.searchsorted(uniforms)
        values = steps + self._below
        missed = (steps == 0) | (steps == len(self._cumulative))
        if missed.any():
            values[missed] = self._exact(uniforms[missed])
        return values
