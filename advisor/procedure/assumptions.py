"""How far an answer moves if a claim that it rests on is slightly wrong."""

from collections.abc import Iterator

import numpy as np

from advisor.estimation.standing import Standing
from advisor.experiments.claims import Claim, Identity, Independent, Mean, Similar
from advisor.experiments.claims import Strata as StrataClaim
from advisor.procedure.result import Assumption
from advisor.space.arrays import Floats
from advisor.transformations.plan import Control
from advisor.transformations.strata import stratum_probabilities

_STEP = 1e-5  # of a control's mean, in finite differences


def assumptions_of(standing: Standing, fitted: Standing) -> Iterator[Assumption]:
    """`fitted` has the coefficients, which the papers' same-sample estimators do not keep."""
    probabilities = stratum_probabilities(standing.reducer.plan.auxiliary.strata)
    for claim in standing.reducer.plan.claims:
        slopes = _slopes(fitted, claim) + _slope_of_form(standing, claim)
        match claim:
            case Mean() | Similar():
                yield Assumption(str(claim), float(probabilities @ slopes), "unit of error in that mean")
            case Independent():
                moved = np.abs(probabilities * (slopes - probabilities @ slopes)).max()
                yield Assumption(str(claim), float(moved), "unit by which its mean differs in one stratum")
            case StrataClaim():
                yield Assumption(str(claim), _spread_of_strata(standing) / 100, "percentage point of error")
            case Identity():
                yield Assumption(str(claim), 0.0, "unit of error, as it only sets a coefficient")
            case _:
                yield Assumption(str(claim), 1.0, "unit of error in its mean")


def _slopes(standing: Standing, claim: Claim) -> Floats:
    """In each stratum, the first statistic's total coefficient on the controls that rest on the claim."""
    reducer, auxiliary = standing.reducer, standing.reducer.plan.auxiliary
    slopes = np.zeros(len(stratum_probabilities(auxiliary.strata)))
    for offset in reducer.plan.estimator.offsets:
        own = isinstance(offset.control, Control) and claim in offset.control.claims
        slopes += offset.coefficient if own and offset.label == reducer.statistics[0].label else 0.0
    for index, control in enumerate(auxiliary.known, len(auxiliary.automatic)):
        if reducer.coefficients is not None and claim in control.claims:
            slopes += reducer.coefficients.values[:, :, index, 0].mean(axis=1)
    return slopes


def _slope_of_form(standing: Standing, claim: Claim) -> float:
    """To first order a form h(s₁, s₂) is a linear control with b = −∂h/∂s₂ (Nelson 1987)."""
    form = standing.reducer.plan.estimator.form
    if form is None or claim not in form.claims:
        return 0.0
    value, anchors = standing.infer(0, 0.95).value, form.anchors
    steps = (
        np.array([claim in control.claims for control in form.controls])
        * _STEP
        * np.where(anchors, np.abs(anchors), 1.0)
    )
    return (form.function(value, *(anchors - steps)) - form.function(value, *(anchors + steps))) / (
        2 * float(steps.max())
    )


def _spread_of_strata(standing: Standing) -> float:
    summary = standing.phases[-1][1][0]
    means = [sums.mean[0] for sums in summary.groups.values()]
    for piece in summary.pieces:
        means += [piece.columns[0, piece.groups == group].mean() for group in np.unique(piece.groups)]
    return float(np.ptp(means))
