"""The error that comes from correcting a run towards states that it seldom visited.

A run that missed its long excursions has controls far from their known means. The correction then stretches
coefficients that were fitted on calm batches. Their error is common to all batches, so it does not show in
the batches' spread.
"""

import math

import numpy as np

from advisor.space.arrays import Floats


def widened_error(error: float, controls: Floats, by_fold: Floats) -> float:
    """`error` is the batches' own. `controls` is rows × controls, and `by_fold` is folds × controls."""
    corrections = by_fold @ controls.mean(axis=0)
    jackknife = (len(corrections) - 1) * float(corrections.var())
    effects = np.abs(by_fold).mean(axis=0) * controls.std(axis=0)
    strongest = np.argsort(-effects)[: min(np.count_nonzero(effects), len(controls) // 2)]
    return math.sqrt(error**2 * _leverage(controls[:, strongest]) + jackknife)


def _leverage(controls: Floats) -> float:
    """The factor 1 + T²/n in the variance of a regression's intercept, over what chance alone makes of it.

    It is large when some blend of the controls is nearly constant, and so cannot be told from the mean.
    """
    if not controls.size:
        return 1.0
    scaled = controls / controls.std(axis=0)
    slopes, _, rank, _ = np.linalg.lstsq(scaled, np.ones(len(scaled)), rcond=1e-8)
    left = float(np.mean((1 - scaled @ slopes) ** 2))
    return max(1.0, (1 - int(rank) / len(scaled)) / max(left, 1e-12))
