"""What an estimator leaves unexplained on the pilot's runs, none adjusted by a fit that saw it."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.estimation.nonlinear import gradient_of
from advisor.estimation.reducer import Reducer
from advisor.estimation.tally import Tally
from advisor.pilot.sampling import PilotSample
from advisor.space.arrays import Floats, Ints
from advisor.transformations.dependence import Dependence
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows
from advisor.transformations.strata import Strata, design_weights

_PRIOR_RUNS = 2  # a stratum's variance leans on the others' as if it had this many more runs
_PROPORTIONAL_SHARE = 0.15  # insures against a stratum that only looked quiet


@dataclass(frozen=True)
class Residuals:
    """The first statistic's adjusted response in each pilot run, less its mean."""

    reducer: Reducer
    values: Floats
    weights: Floats
    mean: float
    gradient: Floats  # of the estimator, in the means of its columns

    @property
    def variance(self) -> float:
        return weighted_variance(self.values, self.weights)

    def on(self, rows: Rows) -> Floats:
        """The same for other runs, up to a constant."""
        return self.gradient @ self.reducer.pieces(rows, rows.units)[0].columns


def residuals_of(plan: Plan, sample: PilotSample) -> Residuals:
    rows = sample.earlier.pilot
    independent = replace(plan, dependence=Dependence(), estimator=replace(plan.estimator, fitting="cross"))
    reducer = Tally(independent, sample.statistics[:1], sample.earlier, pooled=True).freeze()
    weights, centre = design_weights(sample.earlier.strata, rows), reducer.centres[0]
    columns = reducer.pieces(rows, rows.units)[0].columns
    mean = columns @ weights / len(rows)
    mean[1] = mean[1] or 1.0
    gradient = gradient_of(plan.estimator.form, centre, mean, columns.std(axis=1) / np.sqrt(len(rows)))
    first, estimate = sample.statistics[0], float(centre + mean[0] / mean[1])
    if first.kind == "quantile":
        gradient, estimate = gradient * _sparsity(rows.columns[first.output], first.level), first.threshold
    return Residuals(reducer, gradient @ (columns - mean[:, None]), weights, estimate, gradient)


def _sparsity(values: Floats, level: float) -> float:
    """How far a quantile moves per unit of probability, which puts its variance in the output's units."""
    reach = min(level, 1 - level) / 2
    present = values[~np.isnan(values)]
    return (
        float(np.ptp(np.quantile(present, [level - reach, level + reach]))) / (2 * reach)
        if len(present)
        else 0.0
    )


def weighted_variance(values: Floats, weights: Floats) -> float:
    mass = float(weights.sum())
    freedom = mass - float(weights @ weights) / mass if len(values) > 1 else 0.0
    return float(weights @ (values - weights @ values / mass) ** 2) / freedom if freedom > 0 else 0.0


def stratum_variances(
    residuals: Residuals, strata: Strata, numbers: Ints, which: slice = slice(None)
) -> Floats:
    """A stratum with under two runs is given the variance of the whole."""
    values, weights, numbers = residuals.values[which], residuals.weights[which], numbers[which]
    own = [numbers == number for number in range(len(strata))]
    return np.array(
        [weighted_variance(values[one], weights[one]) if one.sum() > 1 else residuals.variance for one in own]
    )


def optimal_shares(strata: Strata, variances: Floats, counts: Ints) -> Floats:
    """n_j ∝ p_j σ_j (Neyman 1934), with the σ_j of what the controls leave."""
    probabilities = np.array(strata.probabilities)
    pooled = float(probabilities @ variances)
    if pooled <= 0:
        return probabilities
    shares = probabilities * np.sqrt((counts * variances + _PRIOR_RUNS * pooled) / (counts + _PRIOR_RUNS))
    return np.asarray((1 - _PROPORTIONAL_SHARE) * shares / shares.sum() + _PROPORTIONAL_SHARE * probabilities)


def stratified_variance(plan: Plan, residuals: Residuals, rows: Rows, runs: float) -> tuple[Plan, float]:
    """The variance per run of a plan with strata, and the plan with its allocation learned."""
    strata, allocation = plan.auxiliary.strata, plan.allocation
    assert strata is not None
    numbers, probabilities = strata.of(rows), np.array(strata.probabilities)
    variances = stratum_variances(residuals, strata, numbers)
    if allocation is None:  # chance counts cost a little more (Cochran 1977)
        return plan, float(probabilities @ variances + (1 - probabilities) @ variances / runs)
    if not allocation.learned:
        return plan, float(probabilities @ variances)
    order = np.argsort(numbers, kind="stable")
    ordered = replace(residuals, values=residuals.values[order], weights=residuals.weights[order])
    halves = [stratum_variances(ordered, strata, numbers[order], slice(start, None, 2)) for start in (0, 1)]
    counts = np.bincount(numbers, minlength=len(strata))
    # Each half's allocation is judged on the other half.
    judged = [
        probabilities**2 / optimal_shares(strata, one, counts // 2) @ two
        for one, two in (halves, halves[::-1])
    ]
    shares = tuple(float(share) for share in optimal_shares(strata, variances, counts))
    return replace(plan, allocation=replace(allocation, shares=shares)), float(np.mean(judged))
