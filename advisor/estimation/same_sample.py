"""The papers' control estimators, whose coefficients come from the sample that they adjust.

Least squares has an exact interval when response and controls are jointly normal (Lavenberg and Welch 1981).
The jackknife removes its bias of order 1/n when they are not. Both are for a few controls only.
"""

import math
from dataclasses import replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.estimation.cells import pool_variances
from advisor.estimation.intervals import Inference
from advisor.estimation.means import design_of, infer_mean
from advisor.estimation.sums import Piece, members, summarise
from advisor.space.arrays import Floats
from advisor.transformations.plan import Plan
from advisor.transformations.strata import stratum_probabilities

_SPARE_UNITS = 3


def infer_same_sample(plan: Plan, centre: float, piece: Piece) -> Inference:
    """Σ p_j (Ȳ_j − b_j'(C̄_j − μ)), with b_j by least squares in each stratum (Nelson 1985)."""
    strata, dependence = plan.auxiliary.strata, plan.dependence
    unadjusted = replace(piece, columns=piece.columns[:2])
    sums = summarise(unadjusted, centre, dependence.unit_size)
    plain = infer_mean(design_of([(strata, sums)], bool(dependence.open_units)), centre)
    if plain.missing:
        raise AdvisorError(
            f"b={plan.estimator.fitting!r} needs a value in every run, and {plain.missing} had none. "
            "Leave b out: the default handles runs with no value."
        )
    estimate = _jackknife if plan.estimator.fitting == "jackknife" else _least_squares
    probabilities = stratum_probabilities(strata) / (1 - plain.unseen)
    value, parts = centre, [(plain.unseen**2 * plain.crude_variance, plain.units - 1.0)]
    for stratum, table in _unit_tables(plan, piece):
        if len(table) < table.shape[1] + _SPARE_UNITS:  # too few to fit on: this stratum goes unadjusted
            table = table[:, :2]
        mean, variance, freedom = (
            estimate(table[:, 0], table[:, 1:]) if len(table) > 1 else (table[0, 0], 0, 0)
        )
        value += probabilities[stratum] * mean
        parts.append((probabilities[stratum] ** 2 * (variance if freedom else plain.crude_variance), freedom))
    variance, freedom = pool_variances(parts)
    value = float(value if plain.events is None else min(max(value, 0.0), 1.0))
    return replace(plain, value=value, std_error=math.sqrt(variance), freedom=freedom, skewness=0.0)


def _unit_tables(plan: Plan, piece: Piece) -> list[tuple[int, Floats]]:
    """For each stratum, a row per unit: the response, 1, and the centred controls."""
    parts = [(group, piece.columns[:, part].T) for group, part in members(piece.groups)]
    if plan.dependence.open_units:
        return [(0, np.array([table.mean(axis=0) for _, table in parts]))]
    size = plan.dependence.unit_size
    return [(group, table.reshape(-1, size, table.shape[1]).mean(axis=1)) for group, table in parts]


def _regression(response: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """Each unit's weight in the intercept, its residual and its leverage."""
    design = design / np.maximum(np.sqrt((design**2).mean(axis=0)), 1e-300)
    inverse = np.linalg.pinv(design, rcond=1e-10)
    return inverse[0], response - design @ (inverse @ response), np.einsum("ij,ji->i", design, inverse)


def _least_squares(response: Floats, design: Floats) -> tuple[float, float, float]:
    weights, residuals, leverage = _regression(response, design)
    freedom = len(response) - round(leverage.sum())
    return float(weights @ response), float(residuals @ residuals / freedom * (weights @ weights)), freedom


def _jackknife(response: Floats, design: Floats) -> tuple[float, float, float]:
    weights, residuals, leverage = _regression(response, design)
    count = len(response)
    pseudo = weights @ response + (count - 1) * weights * residuals / np.maximum(1 - leverage, 1e-9)
    return float(pseudo.mean()), float(pseudo.var(ddof=1) / count), count - 1
