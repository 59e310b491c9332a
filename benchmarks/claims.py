"""How often a true claim is dropped, and how large an error must be to be caught."""

import math

import numpy as np
from common import coverage, heading, main, over_seeds, row
from scipy import stats

from advisor import AdvisorError, Experiment, advise, know

COST, WORK_VARIANCE = 1.1, 3.0


def model(u, v):
    """`work` has skewness 7.3."""
    return {"cost": u * v + 0.1 * v, "work": u * v, "noise": np.sin(50 * u) ** 8, "big": (v > 3) * 1.0}


SKEWED = Experiment(model, inputs={"u": stats.expon(), "v": stats.expon()}, vectorized=True, estimate="cost")


def is_dropped(advice):
    return any("was dropped" in warning for warning in advice.warnings)


def with_true_claims(n, seed):
    strata = know.strata("big", {0: 1 - math.exp(-3), 1: math.exp(-3)})
    claims = [know.mean("work", 1), strata, know.independent("noise", "big")]
    return is_dropped(advise(SKEWED, n=n, seed=seed, knowledge=claims, use="CV"))


def with_wrong_mean(error, n, seed):
    claims, options = [know.mean("work", 1 + error)], {"controls": ["work"]}
    try:
        advice = advise(SKEWED, n=n, seed=seed, knowledge=claims, use="CV", options=options)
    except AdvisorError:  # the pilot refuted the one control that was allowed
        return True, None
    return is_dropped(advice), advice.result["cost"]


def true_claims():
    """Three true claims about skewed outputs"""
    heading("Runs", "Seeds", "With a claim dropped")
    for n in (100, 400, 2_000):
        dropped = over_seeds(with_true_claims, 1_000, n)
        row(n, len(dropped), sum(dropped))


def wrong_mean():
    """A wrong mean as the only control, in 50,000 runs"""
    heading("Error, in standard errors of the plain mean", "Caught", "Interval covers")
    for size in (0, 1, 3, 5, 8):
        runs = over_seeds(with_wrong_mean, 150, size * math.sqrt(WORK_VARIANCE / 50_000), 50_000)
        covered = coverage([estimate for _, estimate in runs if estimate is not None], COST)
        row(size, f"{np.mean([caught for caught, _ in runs]):.0%}", f"{covered:.0%}")


if __name__ == "__main__":
    main(__doc__, true_claims, wrong_mean)
