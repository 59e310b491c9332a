"""Three procedures for multiple comparisons with the best, at a number of runs fixed in advance."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from advisor.comparison.contest import Contest
from advisor.comparison.critical import JointErrors, dunnett, factor_quantile
from advisor.comparison.differences import Differences, require_comparable
from advisor.errors import AdvisorError
from advisor.space.arrays import Floats

_SCREENING = 0.1  # the most of α that is spent on setting distant scenarios aside


def general_mcb(
    estimates: Floats, covariance: Floats, dof: float | Floats, *, minimize: bool, confidence: float
) -> Contest:
    """MCB for near-normal estimates with any variances and correlations. Arguments as in `Differences.of`.

    Each difference has its own standard error, and each scenario its own critical value, from the
    correlations of its differences. Scenarios far behind do not raise that value (after Romano, Shaikh and
    Wolf 2014):

    With probability 1 − β, all differences from the best are within c standard errors of the truth. Then
    every rival seen to trail by at most c truly trails by at most 2c, and all those are seen to trail by at
    most 3c. So the first kind may share α − β as if only the last kind existed. The others keep the allowance
    c.
    """
    differences = Differences.of(estimates, covariance, dof)
    leads, errors = -differences.values if minimize else differences.values, differences.std_errors
    alpha, rivals = 1 - confidence, len(estimates) - 1
    beta = _SCREENING * alpha * (1 - 1 / rivals)  # a single rival needs no screening
    wide = np.where(errors > 0, stats.t.isf(beta / (2 * rivals), differences.dof), 0.0) * errors
    joint = JointErrors(covariance, float(np.min(dof)), alpha - beta)
    counted = [np.flatnonzero(row) for row in (leads <= 3 * wide) & (errors > 0)]
    levels = np.array([joint.level(others, np.full_like(others, i)) for i, others in enumerate(counted)])
    narrow = np.maximum(stats.t.isf(levels[:, None], differences.dof), 0.0) * errors
    return Contest(estimates, leads, np.where(leads <= wide, narrow, wide), differences.identical, minimize)


def hsu_mcb(samples: Sequence[Floats], *, minimize: bool, confidence: float) -> Contest:
    """Hsu's (1984) MCB: the allowance is d_i·σ·√(1/n_i + 1/n_j), with σ pooled and d_i Dunnett's value.

    It assumes independent normal samples with one variance. Their sizes may differ (Hsu 1996, chapter 4).
    """
    counts = np.array([len(sample) for sample in samples])
    if not counts.all():
        raise AdvisorError("A scenario has no runs, so it cannot be compared. Run it, or leave it out.")
    means = np.array([sample.mean() for sample in samples])
    squares = np.array([sample.var() * len(sample) for sample in samples])
    dof = int((counts - 1).sum())
    require_comparable(means, squares, dof)
    loadings = (np.sqrt(np.delete(counts / (counts + own), i)) for i, own in enumerate(counts))
    critical = np.array([factor_quantile(1 - confidence, tuple(sorted(row)), dof) for row in loadings])
    errors = np.sqrt(squares.sum() / dof * (1 / counts[:, None] + 1 / counts))
    return _contest(means, critical[:, None] * errors, minimize)


def yang_nelson_mcb(outputs: Floats, controls: Floats, *, minimize: bool, confidence: float) -> Contest:
    """Theorem 1 of Yang and Nelson (1989): the allowance is √2·d·δ·τ, around the control-variate estimates.

    `outputs` is runs × scenarios. `controls` is runs × q, less their known means, and the same in all
    scenarios by common random numbers. Outputs must be linear in them, with independent normal residuals of
    one variance τ². The paper omits the √2, which Dunnett's d needs because a difference has variance 2δ²τ².
    """
    require_comparable(outputs.mean(axis=0), controls, len(outputs) - 1)
    runs, scenarios = outputs.shape
    centred = controls - controls.mean(axis=0)
    spreads = np.linalg.norm(centred, axis=0)
    varying = spreads > 1e-12 * np.linalg.norm(controls, axis=0)
    design = centred[:, varying] / spreads[varying]
    offset = controls.mean(axis=0)[varying] / spreads[varying]
    inverse = np.linalg.pinv(design, rcond=1e-10)
    dof = scenarios * (runs - round(float(np.trace(inverse @ design))) - 1)
    if dof < 1:
        raise AdvisorError(
            f"{runs} runs are too few to fit {controls.shape[1]} controls. Allow more runs or fewer controls."
        )
    coefficients = inverse @ outputs
    residuals = outputs - outputs.mean(axis=0) - design @ coefficients
    delta_squared = 1 / runs + float(((offset @ inverse) ** 2).sum())
    error = math.sqrt(2 * delta_squared * float((residuals**2).sum()) / dof)
    allowances = np.full((scenarios, scenarios), dunnett(1 - confidence, scenarios - 1, dof) * error)
    return _contest(outputs.mean(axis=0) - offset @ coefficients, allowances, minimize)


def _contest(estimates: Floats, allowances: Floats, minimize: bool) -> Contest:
    differences = estimates[:, None] - estimates
    leads, identical = -differences if minimize else differences, (differences == 0) & (allowances == 0)
    return Contest(estimates, leads, np.maximum(allowances, 0.0), identical, minimize)
