"""Means and probabilities."""

import math
import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np

from advisor.errors import AdvisorError
from advisor.estimation.cells import Design
from advisor.estimation.intervals import Inference
from advisor.estimation.nonlinear import estimator_function, gradient_of, second_order_bias
from advisor.estimation.sums import Groups
from advisor.transformations.plan import Form
from advisor.transformations.strata import Strata


def design_of(phases: Sequence[tuple[Strata | None, Groups]], open_units: bool) -> Design:
    """With open units the groups are randomisations, and each is one observation."""
    if open_units:
        ((_, groups),) = phases
        phases = [(None, {0: reduce(operator.add, (sums.as_one_unit() for sums in groups.values()))})]
    return Design.of(phases)


def infer_mean(design: Design, centre: float, smoothed: bool = False, form: Form | None = None) -> Inference:
    """centre + (mean adjusted response) / (share of runs with a value), or a form of that."""
    mean, everything = design.mean, design.everything
    rows, units, missing = everything.rows, everything.units, everything.missing
    if mean[1] <= 0:
        return Inference(math.nan, math.nan, 0, math.nan, rows, units, missing)
    function, bias = estimator_function(form, centre), 0.0
    if form is not None and not math.isfinite(function(mean)):
        raise AdvisorError(
            f"The control's form has no value at the averages of these {rows:,} runs, as when a ratio's "
            "control changes sign. Use the linear control (CV) instead."
        )
    covariance = design.covariance if form is not None else np.zeros((2, 2))
    gradient = gradient_of(form, centre, mean, np.sqrt(np.maximum(covariance.diagonal(), 0.0)))
    variance, freedom, third = design.spread(gradient)
    value, crude_variance = function(mean), design.crude_variance
    if form is not None:
        # The cubes are of the uncontrolled response, whose skewness stands in for the residual's.
        third *= (variance / (design.spread(gradient * (np.arange(len(mean)) < 2))[0] or 1.0)) ** 1.5
        bias = second_order_bias(function, mean, covariance)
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
        bias=bias,
    )
