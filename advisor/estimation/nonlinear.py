"""Estimators that are smooth functions of several means, by the delta method (Nelson 1987)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from advisor.estimation.sums import Piece
from advisor.space.arrays import Floats
from advisor.transformations.plan import Form

Function = Callable[[Floats], float]

_STEP = 0.05  # of a standard error
_JACKKNIFE_GROUPS = 50


def estimator_function(form: Form | None, centre: float) -> Function:
    """Of the means of a piece's columns. The first two give the crude estimate, as a ratio."""

    def function(mean: Floats) -> float:
        crude = float(centre + mean[0] / mean[1])
        return crude if form is None else float(form.function(crude, *(mean[2:] + form.anchors).tolist()))

    return function


def gradient_of(form: Form | None, centre: float, mean: Floats, errors: Floats) -> Floats:
    """`errors` are the means' standard errors, which set the scale of the finite differences."""
    ratio: Floats = np.array([1.0, -mean[0] / mean[1]]) / mean[1]
    if form is None:
        return ratio
    point = np.concatenate([[centre + mean[0] / mean[1]], mean[2:] + form.anchors])
    steps = _STEP * np.delete(errors, 1)
    slopes = np.array(
        [
            (form.function(*(point + step).tolist()) - form.function(*(point - step).tolist())) / (2 * size)
            if size
            else 0.0
            for size, step in zip(steps, np.diag(steps), strict=True)
        ]
    )
    # At the edge of a form's domain, as for a power at 0, it acts as no control at all.
    slopes = np.nan_to_num(slopes, nan=0.0) if math.isfinite(slopes[0]) else np.eye(len(slopes))[0]
    return np.concatenate([slopes[0] * ratio, slopes[1:]])


def second_order_bias(function: Function, mean: Floats, covariance: Floats) -> float:
    """½ trace(Hessian × covariance), from second differences along the covariance's own axes."""
    variances, axes = np.linalg.eigh(covariance)
    steps = (axes * np.sqrt(np.maximum(variances, 0.0))).T * _STEP
    bends = [function(mean + step) - 2 * function(mean) + function(mean - step) for step in steps]
    return float(np.nansum(bends)) / (2 * _STEP**2)


def jackknifed(
    estimate: Callable[[Sequence[Piece]], float], pieces: Sequence[Piece], unit_size: int
) -> float:
    """G·θ̂ − (G − 1)·mean(θ̂ without one group), which removes the bias of order 1/n (Quenouille 1956)."""
    units = [np.arange(len(piece.raw)) // unit_size for piece in pieces]
    groups = int(min(_JACKKNIFE_GROUPS, max(unit.max() for unit in units) + 1))
    partial = [
        estimate([_without(piece, unit % groups == group) for piece, unit in zip(pieces, units, strict=True)])
        for group in range(groups)
    ]
    return groups * estimate(pieces) - (groups - 1) * float(np.mean(partial))


def _without(piece: Piece, dropped: np.ndarray) -> Piece:
    return replace(
        piece, columns=piece.columns[:, ~dropped], raw=piece.raw[~dropped], groups=piece.groups[~dropped]
    )
