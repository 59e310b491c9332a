"""Nelson's (1985) bank: the paper's estimators, the automatic choice, coverage and time."""

import math
import random
from dataclasses import replace

import numpy as np
from common import BANK, commonest, coverage, heading, main, over_seeds, row, squared_error, timed
from scipy import stats

from advisor import Experiment, advise, example, know

VARIANCE = 638.28396
CHANCES = {1: 0.05, 2: 0.15, 3: 0.8}
KNOWN = [
    know.mean("arrived", 247.5),
    know.identity("served", "arrived - balked"),
    know.independent("arrived", "tellers"),
]
ARRIVALS = {"controls": ["arrived"], "b": "pilot"}
ESTIMATORS = [
    ("Crude", "CRUDE", {}, 3.19142),
    ("INDIR", "INDIR", {}, 2.28204),
    ("CV, b = 1", "CV", ARRIVALS | {"b": 1}, 2.28204),
    ("CV, b*", "CV", ARRIVALS, 2.26029),
    ("PSTRAT", "PSTRAT", {}, 1.06087),
    ("STRAT, proportional", "STRAT", {"allocation": "proportional"}, 1.05428),
    ("STRAT, optimal", "STRAT", {"allocation": "optimal"}, 1.03809),
    ("PSTRAT+CV", "PSTRAT+CV", ARRIVALS, 0.06990),
    ("STRAT+CV, proportional", "STRAT+CV", ARRIVALS | {"allocation": "proportional"}, 0.06673),
    ("STRAT+CV, allocated on σ_j", "STRAT+CV", ARRIVALS | {"allocation": "optimal"}, 0.08441),
    ("STRAT+CV, allocated on residuals", "STRAT+CV", ARRIVALS | {"allocation": "optimal"}, 0.04352),
]


def bank(estimate="served"):
    return replace(example("bank"), estimate=estimate)


def days(seed):
    """A thousand days of the SimPy model, a third with each number of tellers."""
    model, choices = example("bank").model, random.choices
    random.seed(seed)
    try:
        found = []
        for tellers in [1, 2, 3] * 333:
            random.choices = lambda *_, tellers=tellers, **__: [tellers]
            found.append(list(model().values()))
        return found
    finally:
        random.choices = choices


def recorded_bank():
    """Draws from recorded days, so that thousands of seeds take seconds."""
    table = np.concatenate(over_seeds(days, 18)).reshape(-1, 3, 4)

    def model(tellers, day):
        return dict(zip(("served", "arrived", "balked"), table[day, tellers - 1].T, strict=False))

    inputs = {
        "tellers": stats.rv_discrete(values=(list(CHANCES), list(CHANCES.values()))),
        "day": stats.randint(0, len(table)),
    }
    return Experiment(model, inputs=inputs, vectorized=True, estimate="served")


def with_shares(advice, shares):
    """The advisor never allocates on σ_j beside controls, so that row has to be set by hand."""
    study = advice._outcome.study
    prediction = study.prescription.prediction
    plan = replace(prediction.plan, allocation=replace(prediction.plan.allocation, shares=shares))
    prescription = replace(study.prescription, prediction=replace(prediction, plan=plan))
    advice._outcome = replace(advice._outcome, study=replace(study, prescription=prescription))


def estimators():
    """The paper's estimators at n = 200: variance over 2,000 seeds, resampling 18,000 recorded days"""
    experiment = recorded_bank()
    heading("Estimator", "Exact", "Measured", "Measured / exact")
    for name, use, options, exact in ESTIMATORS:
        advice = advise(
            experiment, use=use, options=options, knowledge=KNOWN, pilot=2500, n=5000, apply=False, seed=0
        )
        if "σ_j" in name:
            with_shares(advice, (6 / 200, 25 / 200, 169 / 200))
        measured = float(
            np.var([advice.run(n=200, seed=seed)["served"].value for seed in range(2000)], ddof=1)
        )
        row(name, exact, measured, measured / exact)


def after_pilot(seed):
    advice = advise(bank(), pilot=200, apply=False, seed=seed)
    return advice.technique, [advice.run(n=200, seed=3 * seed + again)["served"] for again in range(3)]


def automatic():
    """No knowledge given: 200 runs after a pilot of 200, against the exact mean"""
    techniques, runs = zip(*over_seeds(after_pilot, 60), strict=True)
    estimates = [estimate for three in runs for estimate in three]
    heading("Technique", "Estimates", "Crude variance / squared error", "Coverage")
    row(
        commonest(techniques),
        len(estimates),
        VARIANCE / 200 / squared_error(estimates, BANK),
        coverage(estimates, BANK),
    )


def claims(rng):
    return rng.lognormal(size=rng.poisson(3)).sum()


def one(model, goal, seed):
    advice = advise(bank() if model == "bank" else claims, **goal, seed=seed)
    return advice.result.replications, next(iter(advice.result.values()))


def covers():
    """Coverage of 95% intervals, after the advisor chose and stopped by itself"""
    heading("Model", "Goal", "Seeds", "Median runs", "Coverage")
    skewed = "a Poisson number of lognormal claims", 3 * math.exp(0.5)
    for (model, truth), goal in [
        (skewed, {"n": 100}),
        (skewed, {"half_width": 0.3}),
        (("bank", BANK), {"n": 100}),
        (("bank", BANK), {"half_width": 1.0}),
    ]:
        runs, estimates = zip(*over_seeds(one, 1000, model, goal), strict=True)
        row(
            model,
            ", ".join(f"{k}={v}" for k, v in goal.items()),
            len(runs),
            int(np.median(runs)),
            coverage(estimates, truth),
        )


def plain_loop(model, half_width):
    values = []
    while len(values) < 100 or 1.96 * np.std(values, ddof=1) / math.sqrt(len(values)) > half_width:
        values += [model()["served"] for _ in range(100)]
    return len(values)


def time_to_goal():
    """Time to ±0.5 on one core, pilot included"""
    random.seed(0)
    heading("Method", "Runs", "Seconds")
    seconds, runs = timed(plain_loop, example("bank").model, 0.5)
    row("Plain loop", runs, seconds)
    times, advices = zip(
        *(timed(advise, bank(), half_width=0.5, seed=seed) for seed in range(5)), strict=True
    )
    row(
        "Advisor, median of 5",
        int(np.median([a.result.replications for a in advices])),
        float(np.median(times)),
    )


def scrambled():
    return math.sin(1e6 * random.random() * (1 + random.random()))


def unaided(n, seed):
    advice = advise(scrambled, n=n, seed=seed)
    return advice.technique, advice.result["y"]


def nothing_to_exploit():
    """A model that scrambles its draws (mean 0, variance 1/2)"""
    heading("n", "Technique", "Stated variance / plain loop's", "Squared error / plain loop's")
    for n in (100, 1000):
        techniques, estimates = zip(*over_seeds(unaided, 500, n), strict=True)
        stated = float(np.mean([estimate.std_error**2 for estimate in estimates]))
        row(n, commonest(techniques), stated / (0.5 / n), squared_error(estimates, 0) / (0.5 / n))


if __name__ == "__main__":
    main(__doc__, estimators, automatic, covers, time_to_goal, nothing_to_exploit)
