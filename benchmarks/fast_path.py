"""Vectorised models and networks: time to a precision, the paper's ratios, coverage, memory and size.

The part `race` needs qmcpy.
"""

import multiprocessing
import resource
import warnings
from dataclasses import replace

import numpy as np
import problems
from common import ASIAN, BY_90, commonest, coverage, first, heading, main, over_seeds, row, timed
from scipy import integrate, special, stats

from advisor import Experiment, Network, advise, example, know

DEADLINES = (30, 50, 70, 90)
CUTSET = ("26", "36", "47", "56", "58")
PATHS = (("12", "24", "45", "56", "69"), ("12", "24", "47", "78", "89"), ("12", "24", "45", "58", "89"))
PAPER = [
    ("CE", {}, (11.2, 4.7, 4.1, 4.3)),
    ("AV", {}, (1.0, 1.2, 1.1, 1.0)),
    ("LHS", {"points": 32}, (1.2, 2.4, 3.0, 2.2)),
    ("CV", {"b": "sample", "controls": ["path0", "path1", "path2"]}, (1.1, 1.3, 1.3, 1.2)),
    ("CE+CV", {"b": "sample", "controls": ["rest0", "rest1", "rest2"]}, (16.7, 19.6, 11.1, 7.5)),
    ("CE+LHS", {"points": 32}, (42.5, 73.9, 52.9, 19.2)),
    ("CE+LHS", {"points": 128}, (43.7, 90.8, 79.8, 58.0)),
]
PROBLEMS = {
    "Asian call to ±0.001": (example("asian"), 1e-3, ASIAN, 12, lambda u: problems.asian(special.ndtri(u))),
    "Network P(T ≤ 90) to ±0.0001": (
        replace(example("network"), estimate="P(T <= 90)"),
        1e-4,
        BY_90,
        13,
        lambda u: 1.0 * (problems.length_of_uniforms(u) <= 90),
    ),
}


def by_advisor(experiment, tolerance, dimension, function, seed):
    result = advise(experiment, half_width=tolerance, seed=seed).result
    return first(result).value, result.replications


def by_qmcpy(experiment, tolerance, dimension, function, seed):
    import qmcpy

    points = qmcpy.DigitalNetB2(dimension, seed=seed, replications=16)
    integrand = qmcpy.CustomFun(
        qmcpy.Uniform(points), lambda u: function(u.reshape(-1, dimension)).reshape(u.shape[:-1])
    )
    value, data = qmcpy.CubQMCRepStudentT(integrand, abs_tol=tolerance, alpha=0.05, inflate=1).integrate()
    return float(value), int(data.n_total)


def by_scipy(experiment, tolerance, dimension, function, seed):
    """qmc_quad cannot extend a run, so it starts again with twice the points."""
    points, total = 1024, 0
    while True:
        engine = stats.qmc.Sobol(dimension, seed=seed)
        with warnings.catch_warnings(action="ignore"):
            found = integrate.qmc_quad(
                lambda u: function(np.clip(u.reshape(dimension, -1).T, 1e-12, 1 - 1e-12)).squeeze(),
                np.zeros(dimension),
                np.ones(dimension),
                n_estimates=16,
                n_points=points,
                qrng=engine,
            )
        total, points = total + 16 * points, 2 * points
        if stats.t.ppf(0.975, 15) * found.standard_error <= tolerance:
            return found.integral, total


def race():
    """Time to a precision on one core, pilot included and imports excluded: median of five seeds"""
    heading("Problem", "Method", "Seconds", "Evaluations", "Error", "Time / advisor's")
    for name, (experiment, tolerance, truth, dimension, function) in PROBLEMS.items():
        ours = None
        for label, method in (("Advisor", by_advisor), ("QMCPy", by_qmcpy), ("scipy qmc_quad", by_scipy)):
            method(experiment, 30 * tolerance, dimension, function, 99)
            runs = [timed(method, experiment, tolerance, dimension, function, seed) for seed in range(5)]
            seconds = float(np.median([taken for taken, _ in runs]))
            values, counts = zip(*(found for _, found in runs), strict=True)
            ours = ours or seconds
            row(
                name,
                label,
                seconds,
                float(np.median(counts)),
                float(np.median(np.abs(np.array(values) - truth))),
                seconds / ours,
            )
        rng = np.random.default_rng(0)
        taken, values = timed(lambda: [function(rng.random((8192, dimension))) for _ in range(250)])  # noqa: B023
        needed = float(np.var(values) * (1.96 / tolerance) ** 2)
        seconds = taken * needed / np.size(values)
        row(name, "Crude numpy, projected from 2 million", seconds, needed, "", seconds / ours)


def with_paths(**arcs):
    outputs = {"T": problems.length(**arcs)}
    for number, path in enumerate(PATHS):
        outputs[f"path{number}"] = sum(arcs[f"a{arc}"] for arc in path)
        outputs[f"rest{number}"] = sum(
            problems.MEANS[arc] if arc in CUTSET else arcs[f"a{arc}"] for arc in path
        )
    return outputs


def conditioned(deadline):
    def chance(a12, a13, a23, a24, a45, a69, a78, a89):
        a12, a13, a24, a69, a78 = (np.maximum(normal, 0) for normal in (a12, a13, a24, a69, a78))
        five = a12 + a24 + a45
        around = (a12 + a69, np.maximum(a13, a12 + a23) + a69, a12 + a24 + a78 + a89, five + a69, five + a89)
        rooms = [
            np.maximum(deadline - rest, 0) / problems.MEANS[arc]
            for arc, rest in zip(CUTSET, around, strict=True)
        ]
        return np.prod(-np.expm1(-np.array(rooms)), axis=0)

    return know.conditional(f"P(T <= {deadline})", chance)


def ratios():
    """Variance ratios for F(t) with the paper's cutset and paths: measured (expected)"""
    means = [
        know.mean(f"{kind}{number}", sum(problems.MEANS[arc] for arc in path))
        for number, path in enumerate(PATHS)
        for kind in ("path", "rest")
    ]
    labels = [f"P(T <= {deadline})" for deadline in DEADLINES]
    experiment = Experiment(with_paths, inputs=problems.INPUTS, vectorized=True, estimate=labels)
    heading("Technique", *(f"F({deadline})" for deadline in DEADLINES))
    for use, options, expected in PAPER:
        known = [*map(conditioned, DEADLINES), *(means if "CV" in use else [])]
        advice = advise(experiment, use=use, options=options, knowledge=known, apply=False, seed=0)
        large = advice.run(n=500_000, seed=0).values()
        measured = [estimate.variance_ratio for estimate in large]
        if "CV" in use:  # the paper fits its coefficients on each sample of 32, which costs some of the gain
            values = over_seeds(small_sample, 4000, advice)
            measured = [one.value * (1 - one.value) / 32 for one in large] / np.var(values, axis=0)
        name = f"{use}, {options['points']} points" if "points" in options else use
        row(name, *(f"{ours:.1f} ({value})" for ours, value in zip(measured, expected, strict=True)))


def small_sample(advice, seed):
    return [estimate.value for estimate in advice.run(n=32, seed=seed).values()]


def advised(experiment, goal, seed):
    advice = advise(experiment, **goal, seed=seed)
    return advice.technique, first(advice.result)


def covers():
    """Coverage over 500 seeds"""
    cases = [(name, case[0], {"half_width": case[1]}, case[2]) for name, case in PROBLEMS.items()]
    quantile = replace(example("network"), estimate=f"quantile(T, {BY_90})")
    cases.append(("The network's quantile at 90, to ±0.5", quantile, {"half_width": 0.5}, 90.0))
    heading("Problem", "Technique", "Coverage")
    for name, experiment, goal, truth in cases:
        techniques, estimates = zip(*over_seeds(advised, 500, experiment, goal), strict=True)
        row(name, commonest(techniques), coverage(estimates, truth))


def peak_memory(name):
    seconds, advice = timed(advise, PROBLEMS[name][0], n=10**8, seed=0)
    return advice.technique, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory():
    """Peak memory of a fresh process at 10^8 evaluations"""
    heading("Problem", "Technique", "Seconds", "MB")
    for name in PROBLEMS:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            row(name.partition(" to ")[0], *pool.apply(peak_memory, [name]))


def random_plan(size):
    """Each activity follows up to three of the fifty before it."""
    rng = np.random.default_rng(size)
    likely = rng.uniform(2, 10, size)
    triples = zip(
        likely * rng.uniform(0.5, 0.9, size), likely, likely * rng.uniform(1.3, 3, size), strict=True
    )
    before = {f"t{k}": [f"t{j}" for j in set(rng.integers(max(0, k - 50), k, 3))] for k in range(1, size)}
    return {f"t{k}": tuple(map(float, triple)) for k, triple in enumerate(triples)}, before


def large_networks():
    """Building and planning a large network (steps 1 to 4), and the gain on 10,000 runs after it"""
    heading("Activities", "Estimate", "Seconds to plan", "Technique", "Ratio")
    for size in (1_000, 10_000):
        durations, before = random_plan(size)
        label = "T"
        for _ in range(2):
            built, network = timed(Network, durations, before)
            seconds, advice = timed(advise, Experiment(network, estimate=label), apply=False, seed=0)
            estimate = first(advice.run(n=10_000, seed=0))
            row(size, label, built + seconds, advice.technique, estimate.variance_ratio)
            label = f"P(T <= {estimate.value:.0f})"


if __name__ == "__main__":
    # A child process inherits its parent's peak memory, so that part goes first.
    main(__doc__, memory, race, ratios, covers, large_networks)
