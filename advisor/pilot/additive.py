"""How much of a response is a sum of functions of single coordinates.

A Latin hypercube removes that part (Stein 1987), and mirrored pairs remove its odd part. So independent runs
are enough to predict what they will gain.
"""

import numpy as np
from scipy import special

from advisor.estimation import ridge
from advisor.pilot.residuals import Residuals, weighted_variance
from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import SampleSpace

_MOST_FITTED = 32
_FOLDS = 5
_RUNS_PER_COORDINATE = 10


def importance(uniforms: Floats, residuals: Residuals) -> Floats:
    """The variance that each coordinate explains through its first two Hermite terms."""
    normals = special.ndtri(uniforms)
    weighted = residuals.weights * residuals.values / len(uniforms)
    return np.asarray((weighted @ normals) ** 2 + (weighted @ (normals**2 - 1)) ** 2 / 2)


def can_rank(uniforms: Floats) -> bool:
    """With few runs for each coordinate, the ranking would be mostly chance."""
    return bool(
        len(uniforms) >= _RUNS_PER_COORDINATE * uniforms.shape[1] or uniforms.shape[1] <= _MOST_FITTED
    )


def additive_remainder(
    space: SampleSpace, coordinates: Ints, uniforms: Floats, residuals: Residuals, odd: bool = False
) -> float:
    """The variance left by a cross-fitted additive model in the leading coordinates."""
    cuts = {one: item.cuts for item in space.inputs if item.cuts for one in space.spans[item.key]}
    terms = [
        (values, tier, place)
        for place, coordinate in enumerate(coordinates[:_MOST_FITTED])
        for values, tier in _terms(uniforms[:, place], cuts.get(int(coordinate), ()), odd)
    ]
    columns, tiers, groups = (np.array(part) for part in zip(*terms, strict=True))
    folds = np.arange(len(uniforms)) % _FOLDS
    layout = ridge.Layout(tiers, groups)
    fitted = ridge.cross_fit(columns.T, residuals.values[:, None], folds, layout, residuals.weights)
    explained = np.einsum(
        "ji,ij->i", columns - columns.mean(axis=1, keepdims=True), fitted.by_fold[folds, :, 0]
    )
    return weighted_variance(residuals.values - explained, residuals.weights)


def _terms(uniforms: Floats, cuts: tuple[float, ...], odd: bool) -> list[tuple[Floats, int]]:
    normals = special.ndtri(uniforms)
    terms: list[tuple[Floats, int]] = [(normals, 0), (uniforms, 1)]
    if odd:
        return terms
    return terms + [(normals**2, 1), (np.abs(normals), 2)] + [(1.0 * (uniforms < cut), 0) for cut in cuts]
