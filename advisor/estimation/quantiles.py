"""Quantiles, by inverting the estimated distribution function (Woodruff 1952).

Strata weight it, and controls shift it by the amount fitted at the pilot's value of the quantile. The
interval holds the values at which it is within its own margin of the level, so it needs no density and suits
any design.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.estimation.intervals import Inference, critical_value
from advisor.estimation.means import design_of, infer_mean
from advisor.estimation.sums import Piece, summarise
from advisor.space.arrays import Floats
from advisor.space.statistic import Statistic
from advisor.transformations.dependence import Dependence
from advisor.transformations.strata import Strata, stratum_probabilities

Phases = Sequence[tuple[Strata | None, Piece]]


def infer_quantile(
    statistic: Statistic, centre: float, phases: Phases, dependence: Dependence, confidence: float
) -> Inference:
    values = np.concatenate([piece.raw for _, piece in phases])
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    if not len(order):
        return Inference(math.nan, math.nan, 0, math.nan, len(values), 0, len(values))
    weights = _row_weights(phases, bool(dependence.open_units))
    shifts = [_shift(statistic, centre, piece) for _, piece in phases]
    reached = np.cumsum(weights[order])
    level = statistic.level - float(weights @ np.concatenate(shifts)) / reached[-1]
    ordered = np.concatenate([[-math.inf], values[order], [math.inf]])
    steps = np.concatenate([[0.0], reached / reached[-1] + 1e-12])

    def inverse(height: float) -> float:
        return float(ordered[np.searchsorted(steps, height)])

    value = inverse(min(max(level, 1e-12), 1.0))
    # With ties the indicator can be constant at the estimate, so its spread is also read just below it.
    below = float(np.nextafter(value, -math.inf))
    heights = [_height(statistic, at, phases, shifts, dependence) for at in (value, below)]
    height = max(heights, key=lambda inference: inference.std_error)
    critical = critical_value(confidence, height.freedom)
    margin = critical * height.std_error + 1 / len(order)
    low, high = inverse(level - margin), inverse(level + margin)
    error = (high - low) / 2 / critical
    ratio = statistic.level * (1 - statistic.level) / max(height.std_error, 1 / len(order)) ** 2
    return replace(
        height, value=value, std_error=error, crude_variance=ratio * error**2, events=None, limits=(low, high)
    )


def _shift(statistic: Statistic, centre: float, piece: Piece) -> Floats:
    """What the controls added to each row."""
    return np.asarray(piece.columns[0] - np.nan_to_num(statistic.response(piece.raw) - centre))


def _row_weights(phases: Phases, open_units: bool) -> Floats:
    weights = []
    for strata, piece in phases:
        groups = np.zeros_like(piece.groups) if open_units else piece.groups
        weights.append(len(groups) * stratum_probabilities(strata)[groups] / np.bincount(groups)[groups])
    return np.concatenate(weights)


def _height(
    statistic: Statistic, at: float, phases: Phases, shifts: Sequence[Floats], dependence: Dependence
) -> Inference:
    """The distribution function at one value."""
    summed = []
    for (strata, piece), shift in zip(phases, shifts, strict=True):
        below = replace(statistic, threshold=at).response(piece.raw)
        columns = np.vstack([np.nan_to_num(below - statistic.level) + shift, piece.columns[1]])
        there = replace(piece, columns=columns, raw=below)
        summed.append((strata, summarise(there, statistic.level, dependence.unit_size)))
    return infer_mean(design_of(summed, bool(dependence.open_units)), statistic.level)
