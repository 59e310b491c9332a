"""Means and probabilities."""

import math
import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np

from advisor.estimation.cells import Design
from advisor.estimation.intervals import Inference
from advisor.estimation.sums import Groups
from advisor.transformations.strata import Strata


def design_of(phases: Sequence[tuple[Strata | None, Groups]], open_units: bool) -> Design:
    """With open units the groups are randomisations, and each is one observation."""
    if open_units:
        ((_, groups),) = phases
        phases = [(None, {0: reduce(operator.add, (sums.as_one_unit() for sums in groups.values()))})]
    return Design.of(phases)


def infer_mean(design: Design, centre: float, smoothed: bool = False) -> Inference:
    """centre + (mean adjusted response) / (share of runs with a value), by the delta method."""
    mean, everything = design.mean, design.everything
    rows, units, missing = everything.rows, everything.units, everything.missing
    if mean[1] <= 0:
        return Inference(math.nan, math.nan, 0, math.nan, rows, units, missing)
    gradient = np.array([1.0, -mean[0] / mean[1]]) / mean[1]
    variance, freedom, third = design.spread(gradient)
    value, crude_variance = float(centre + mean[0] / mean[1]), design.crude_variance
    events = None
    if everything.zeros + everything.ones + missing == rows:
        events = min(everything.zeros, everything.ones)
        value = min(max(value, 0.0), 1.0) if events or smoothed else float(everything.ones > 0)
        if smoothed and not missing:
            crude_variance = value * (1 - value)
    # Below rounding error the third moment is noise.
    skewness = third / variance**1.5 if variance * units > 1e-9 * crude_variance > 0 else 0.0
    return Inference(
        value,
        math.sqrt(variance),
        freedom,
        crude_variance,
        rows,
        units,
        missing,
        max(-1.0, min(skewness, 1.0)),
        events,
        smoothed,
        design.unseen,
    )
