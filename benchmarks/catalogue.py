"""Nonlinear, external and analytic controls, and rare events.

The part `rival` needs openturns.
"""

import math
import runpy

import numpy as np
import problems
from common import ASIAN, PAST_300, commonest, coverage, first, heading, main, over_seeds, row, squared_error
from scipy import stats

from advisor import Experiment, advise, example, know
from advisor.shipped import shipped_folder

# P(empty), the length of a batch, and the variances of the crude, linear and power estimators
NELSON = [
    (0.9, 500, (2.69e-6, 1.49e-6, 1.38e-6)),
    (0.5, 1000, (3.28e-5, 1.80e-5, 1.83e-5)),
    (0.1, 5000, (2.11e-5, 1.12e-5, 1.63e-5)),
]
PARTS = np.array([4.6, 4.8, 5.0, 5.2])
RARE = {
    "Network, T > 300": (
        Experiment(problems.length, inputs=problems.INPUTS, vectorized=True, estimate="P(y > 300)"),
        PAST_300,
    ),
    "abs(Z1 + Z2) > 7": (
        Experiment(
            lambda z: np.abs(z.sum(axis=1)),
            inputs={"z": (stats.norm(), 2)},
            vectorized=True,
            estimate="P(y > 7)",
        ),
        2 * stats.norm.sf(7 / math.sqrt(2)),
    ),
    "Any of four parts fails": (
        Experiment(
            lambda z: (z / PARTS).max(axis=1),
            inputs={"z": (stats.norm(), 4)},
            vectorized=True,
            estimate="P(y > 1)",
        ),
        -math.expm1(stats.norm.logcdf(PARTS).sum()),
    ),
}


def batches(empty, length, count, rng):
    """One long run of M/M/1 with arrival rate 1: the idle share and mean gap of each batch."""
    gaps = rng.exponential(size=int(1.2 * (count + 1) * length))
    arrivals, work = gaps.cumsum(), rng.exponential(1 - empty, len(gaps)).cumsum()
    idle = np.maximum.accumulate(arrivals - np.concatenate([[0], work[:-1]]))  # in all, up to each arrival
    edges = length * np.arange(1, count + 2)
    before = np.searchsorted(arrivals, edges) - 1
    idle_by = np.maximum(idle[before], edges - work[before])
    return np.diff(idle_by) / length, np.diff(arrivals[before]) / np.diff(before)


def nelson_table():
    """Nelson's (1987) Table 1, variance of P(empty) from 15 batches: measured over 1,500 seeds (expected)"""
    heading("P(empty)", "Crude", "Linear", "Power")
    for empty, length, expected in NELSON:
        idle, gaps = batches(empty, length, 30_000_000 // length, np.random.default_rng(0))
        experiment = Experiment(
            lambda batch, idle=idle, gaps=gaps: {"empty": idle[batch], "gap": gaps[batch]},
            inputs={"batch": stats.randint(0, len(idle))},
            vectorized=True,
            estimate="empty",
        )
        cells = []
        for (use, options), value in zip(
            (("CRUDE", {}), ("CV", {"b": "sample"}), ("POWER", {})), expected, strict=True
        ):
            advice = advise(
                experiment,
                use=use,
                options=options,
                knowledge=[know.mean("gap", 1)],
                pilot=200,
                apply=False,
                seed=0,
            )
            values = [advice.run(n=15, seed=seed)["empty"].value for seed in range(1500)]
            cells.append(f"{np.var(values):.3g} ({value})")
        row(empty, *cells)


def external(seed):
    twin = runpy.run_path(str(shipped_folder("models") / "asian.py"))["geometric"]
    known = [know.similar("price", twin, 8.024703)]
    return first(
        advise(
            example("asian"), use="CV", options={"controls": ["similar"]}, knowledge=known, seed=seed
        ).result
    )


def asian_twin():
    """The Asian call with its geometric twin as the only control, at n = 65,536, over 500 seeds"""
    estimates = over_seeds(external, 500)
    heading("Stated ratio", "Crude variance / squared error", "Coverage")
    stated = float(np.median([estimate.variance_ratio for estimate in estimates]))
    row(stated, 165 / 65_536 / squared_error(estimates, ASIAN), coverage(estimates, ASIAN))


def jackson():
    """An open queueing network: its Jackson twin simulated or as a formula, at n = 1,000"""
    shop = runpy.run_path(str(shipped_folder("models") / "repair_shop.py"))
    mean = shop["jackson_stay"](
        *(shop[name] for name in ("MEAN_GAP", "MEAN_MACHINING", "MEAN_INSPECTION", "REWORK"))
    )
    heading("Control", "Mean stay", "Ratio", "Seconds", "Seconds × variance")
    for name, arguments in {
        "None": {"use": "CRUDE"},
        "External": {
            "knowledge": [know.similar("stay", shop["jackson_shop"], mean)],
            "options": {"controls": ["similar"]},
        },
        "Analytic": {
            "knowledge": [know.analytic("stay", shop["jackson_stay"])],
            "options": {"controls": ["analytic"]},
        },
        "Automatic": {},
    }.items():
        result = advise(example("repair_shop"), **{"use": "CV"} | arguments, n=1000, seed=0).result
        stay = result["stay"]
        row(
            name,
            f"{stay.value:.3f} ± {stay.half_width:.3f}",
            stay.variance_ratio,
            result.seconds,
            result.seconds * stay.std_error**2,
        )


def rare(name, seed):
    advice = advise(RARE[name][0], rel_error=0.02, n=200_000, seed=seed)
    return advice.technique, advice.result, first(advice.result)


def rare_events():
    """Rare events in black boxes, to ±2% within 200,000 evaluations, over 200 seeds"""
    heading("Event", "Chance", "Technique", "Met the goal", "Median evaluations", "Most", "Coverage")
    for name, (_, truth) in RARE.items():
        techniques, results, estimates = zip(*over_seeds(rare, 200, name), strict=True)
        counts = [result.replications for result in results]
        met = float(np.mean([result.converged for result in results]))
        row(
            name,
            truth,
            commonest(techniques),
            met,
            float(np.median(counts)),
            float(max(counts)),
            coverage(estimates, truth),
        )


def by_openturns(seed):
    import openturns as ot
    from scipy import special

    ot.RandomGenerator.SetSeed(seed)
    counts = []

    def length(normals):
        counts.append(len(normals))
        return problems.length_of_uniforms(np.clip(special.ndtr(np.asarray(normals)), 1e-16, 1 - 1e-16))[
            :, None
        ]

    output = ot.CompositeRandomVector(
        ot.PythonFunction(13, 1, func_sample=length), ot.RandomVector(ot.Normal(13))
    )
    search = ot.StandardSpaceCrossEntropyImportanceSampling(ot.ThresholdEvent(output, ot.Greater(), 300), 0.1)
    search.setMaximumOuterSampling(10)
    search.setBlockSize(2500)
    search.run()
    result = search.getResult()
    return result.getProbabilityEstimate(), 1.96 * result.getStandardDeviation(), sum(counts)


def rival():
    """OpenTURNS' cross-entropy importance sampling for T > 300, with 25,000 draws a step, over 50 seeds"""
    values, margins, counts = np.array(over_seeds(by_openturns, 50)).T
    heading("Median evaluations", "Median stated error", "Median estimate / truth", "Coverage")
    covered = float(np.mean(np.abs(values - PAST_300) <= margins))
    row(
        float(np.median(counts)),
        f"±{np.median(margins / values):.1%}",
        float(np.median(values) / PAST_300),
        covered,
    )


if __name__ == "__main__":
    main(__doc__, nelson_table, asian_twin, jackson, rare_events, rival)
