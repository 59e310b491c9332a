"""Unchanged models, with no knowledge given: gain, coverage and the cost of a run.

The part `libraries` needs ciw, salabim, sim-tools, simoptlib and mesa.
"""

import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import BANK, CLINIC, QUEUE, commonest, coverage, first, heading, main, over_seeds, row, timed
from scipy import stats

from advisor import advise, example
from advisor.experiments.calling import ModelCall
from advisor.experiments.loading import load_experiment
from advisor.experiments.outputs import scalar_outputs

MODELS = {
    "bank": ("served", BANK),
    "mm1": ("wait", QUEUE),
    "clinic": ("stay", CLINIC),
    "lindley": ("wait", QUEUE),
}


def model(name):
    return replace(example(name), estimate=MODELS[name][0])


def advised(name, n, seed):
    advice = advise(model(name), n=n, seed=seed)
    return advice.technique, first(advice.result)


def gain():
    """Variance ratio at n = 2,000, pilot included, over 20 seeds"""
    heading("Model", "Technique", "Ratio", "Lowest", "Root mean square of error / standard error")
    for name, (_, truth) in MODELS.items():
        techniques, estimates = zip(*over_seeds(advised, 20, name, 2000), strict=True)
        ratios = [estimate.variance_ratio for estimate in estimates]
        errors = math.sqrt(np.mean([((item.value - truth) / item.std_error) ** 2 for item in estimates]))
        row(name, commonest(techniques), float(stats.hmean(ratios)), min(ratios), errors)


def small_budgets():
    """At n = 100, over 500 seeds (the bank has a benchmark of its own)"""
    heading("Model", "Technique", "Median ratio", "Coverage")
    for name in ("mm1", "clinic", "lindley"):
        techniques, estimates = zip(*over_seeds(advised, 500, name, 100), strict=True)
        ratio = float(np.median([estimate.variance_ratio for estimate in estimates]))
        row(name, commonest(techniques), ratio, coverage(estimates, MODELS[name][1]))


def plain_runs(experiment, count):
    call = ModelCall(experiment)
    with call.prepared():
        return [scalar_outputs(call(**dict.fromkeys(call.wants & {"seed"}, seed))) for seed in range(count)]


def cost():
    """Time for 2,000 runs on one core, fitting included: best of two"""
    random.seed(0)
    heading("Model", "Plain loop (s)", "Advisor (s)", "Advisor / plain")
    for name in MODELS:
        pairs = [
            (timed(plain_runs, model(name), 2000)[0], timed(advised, name, 2000, seed)[0])
            for seed in range(2)
        ]
        plain, ours = np.min(pairs, axis=0)
        row(name, float(plain), float(ours), float(ours / plain))


def libraries():
    """Models on other libraries, at n = 1,000, beside 1,000 of their own plain runs"""
    heading("Model", "Technique", "Advisor", "Plain runs", "Ratio")
    for path in sorted((Path(__file__).parent / "field_models").glob("*.py")):
        experiment = load_experiment(str(path))
        advice = advise(experiment, n=1000, seed=0)
        name, estimate = next(iter(advice.result.items()))
        plain = [outputs[name] for outputs in plain_runs(experiment, 1000)]
        ours, theirs = (
            f"{estimate.value:.4g} ± {estimate.half_width:.2g}",
            f"{np.mean(plain):.4g} ± {1.96 * stats.sem(plain):.2g}",
        )
        row(path.stem, advice.technique, ours, theirs, estimate.variance_ratio)


if __name__ == "__main__":
    main(__doc__, gain, small_budgets, cost, libraries)
