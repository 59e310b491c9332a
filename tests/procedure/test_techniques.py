"""Each technique against exact values, over many seeds."""

import math

import numpy as np
import pytest
from scipy import stats

from advisor import Experiment, advise, know

CHANCES = {1: 0.1, 2: 0.3, 3: 0.6}
MEAN = 2.5 * 10 + 20 + math.exp(0.5)


def experiment(estimate="sold"):
    inputs = {
        "staff": stats.rv_discrete(values=(list(CHANCES), list(CHANCES.values()))),
        "demand": stats.poisson(20),
        "luck": stats.norm(),
    }
    return Experiment(sales, inputs=inputs, vectorized=True, estimate=estimate)


def sales(staff, demand, luck):
    extra = 10 * staff + np.exp(luck)
    return {"sold": demand + extra, "demand": demand, "extra": extra, "staff": staff}


KNOWN = [
    know.mean("demand", 20),
    know.identity("sold", "demand + extra"),
    know.strata("staff", CHANCES),
    know.independent("demand", "staff"),
    know.conditional("sold", lambda staff, luck: 20 + 10 * staff + np.exp(luck)),
]
ONE = {"controls": ["demand"]}
CASES = [
    ("CRUDE", {}, 0.7),
    ("INDIR", {}, 1.1),
    ("CV", {}, 20),
    ("CV", ONE | {"b": 1}, 1.1),
    ("CV", ONE | {"b": "pilot"}, 1.1),
    ("CV", ONE | {"b": "sample"}, 1.1),
    ("CV", ONE | {"b": "jackknife"}, 1.1),
    ("PSTRAT", {}, 2),
    ("STRAT", {"allocation": "proportional"}, 2),
    ("STRAT", {"allocation": "optimal"}, 2),
    ("STRAT+INDIR", {}, 8),
    ("PSTRAT+CV", ONE | {"b": "sample"}, 8),
    ("STRAT+CV", {}, 20),
    ("CE", {}, 1.1),
    ("AV", {}, 2),
    ("LHS", {}, 8),
    ("RQMC", {}, 8),
    ("RQMC", {"points": 16}, 5),
    ("CE+LHS", {}, 8),
    ("CE+CV", {}, 20),
    ("CV+AV", {}, 8),
    ("CV+LHS", ONE, 8),
    ("CV+RQMC", {}, 20),
]


@pytest.mark.parametrize(
    ("use", "options", "gain"), CASES, ids=[f"{use} {options}" for use, options, _ in CASES]
)
def test_a_mean_is_unbiased_with_an_honest_error_and_gains(use, options, gain, honest_variance):
    advice = advise(experiment(), use=use, options=options, knowledge=KNOWN, pilot=200, apply=False, seed=0)
    assert advice.technique == use
    variance = honest_variance([advice.run(n=512, seed=seed)["sold"] for seed in range(100)], MEAN)
    crude = (45 + 20 + math.e * (math.e - 1)) / 512
    assert crude / variance > gain


@pytest.mark.parametrize("use", ["CRUDE", "CV", "STRAT+CV", "PSTRAT", "AV", "LHS", "RQMC"])
def test_probabilities_and_quantiles_cover(use, honest_variance):
    normal = Experiment(
        lambda a, b: a + 2 * b,
        inputs={"a": stats.norm(), "b": stats.norm()},
        vectorized=True,
        estimate=["quantile(y, 0.9)", "P(y > 2)"],
    )
    advice = advise(normal, use=use, pilot=200, apply=False, seed=0)
    results = [advice.run(n=1024, seed=seed) for seed in range(100)]
    law = stats.norm(scale=math.sqrt(5))
    honest_variance([result["quantile(y, 0.9)"] for result in results], law.ppf(0.9))
    honest_variance([result["P(y > 2)"] for result in results], law.sf(2))


@pytest.mark.parametrize("use", ["CRUDE", "CV", "STRAT+CV", "RQMC"])
def test_runs_with_no_value_are_counted_and_do_not_bias_controls(use, honest_variance):
    partial = Experiment(
        lambda a, b: np.where(a > 0, a + b, np.nan),
        inputs={"a": stats.norm(), "b": stats.norm()},
        vectorized=True,
    )
    advice = advise(partial, use=use, pilot=200, apply=False, seed=0)
    results = [advice.run(n=512, seed=seed) for seed in range(100)]
    honest_variance([result["y"] for result in results], math.sqrt(2 / math.pi))
    assert any("no value" in warning for warning in results[0].warnings)
