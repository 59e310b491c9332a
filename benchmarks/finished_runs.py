"""Finished runs: gain and coverage on tables of bank days, false alarms, and the time for long tables."""

import multiprocessing
import resource
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from bank import CHANCES, days
from common import commonest, coverage, heading, main, over_seeds, row, squared_error, timed
from reading import COLUMNS, SIZES, STYLES, write

from advisor import analyze, compare, know

OUTPUTS = ("served", "arrived", "balked", "tellers")
ARRIVALS = [know.mean("arrived", 247.5)]
TELLERS = [know.strata("tellers", CHANCES)]
KNOWLEDGE = {
    "Nothing": [],
    "Mean of arrivals": ARRIVALS,
    "Chances of tellers": TELLERS,
    "Both": ARRIVALS + TELLERS,
    "Both, and their independence": [*ARRIVALS, *TELLERS, know.independent("arrived", "tellers")],
}


@cache
def recorded():
    """Days × tellers × outputs. Arrivals are shifted to their exact mean, so that the claims hold here."""
    table = np.concatenate([days(seed) for seed in range(6)]).reshape(-1, 3, len(OUTPUTS)).astype(float)
    table[:, :, 1] += 247.5 - table[:, :, 1].mean(axis=0)
    return table


def resampled(table, rows, seed):
    rng = np.random.default_rng(seed)
    chosen = table[rng.integers(len(table), size=rows), rng.choice(3, rows, p=list(CHANCES.values()))]
    return dict(zip(OUTPUTS, chosen.T, strict=True))


def served(table, rows, known, seed):
    advice = analyze(resampled(table, rows, seed), estimate="served", knowledge=KNOWLEDGE[known])
    return advice.technique, advice.result["served"]


def bank_days():
    """Tables of bank days, resampled from 6,000 recorded ones, against the mean of those"""
    table, chances = recorded(), list(CHANCES.values())
    truth = float(table[:, :, 0].mean(axis=0) @ chances)
    variance = float(((table[:, :, 0] - truth) ** 2).mean(axis=0) @ chances)
    heading("Known", "Rows", "Tables", "Technique", "Crude variance / squared error", "Coverage")
    everything = list(KNOWLEDGE)[-1]
    for known, rows in [*((known, 200) for known in KNOWLEDGE), (everything, 50)]:
        found = over_seeds(served, 1000 if known == everything else 400, table, rows, known)
        techniques, estimates = zip(*found, strict=True)
        gain = variance / rows / squared_error(estimates, truth)
        row(known, rows, len(found), commonest(techniques), gain, coverage(estimates, truth))


def alarms(rows, seed):
    rng = np.random.default_rng(seed)
    arrived = rng.poisson(250, rows)
    balked = rng.binomial(arrived, 0.03)
    tables = {
        "Counts, and a column of three values": {"arrived": arrived, "tellers": rng.integers(1, 4, rows)},
        "One ratio of counts": {"share": balked / arrived},
        "One payoff that is often 0": {"payoff": np.maximum(rng.normal(size=rows), 0)},
        "Ten unrelated skewed columns": {f"x{i}": rng.lognormal(size=rows) for i in range(10)},
    }
    found = {}
    for name, table in tables.items():
        document = analyze(table).to_dict()
        text = " ".join([*document["warnings"], *document["notes"]])
        found[name] = [word in text for word in ("duplicates", "a trend", "mixes", "help most")]
    return found


def false_alarms():
    """Share of tables of independent runs that draw each remark"""
    heading("Table", "Rows", "Tables", "Duplicates", "Trend", "Mixed scenarios", "A column would help")
    for rows in (20, 200):
        found = over_seeds(alarms, 500, rows)
        for name in found[0]:
            row(name, rows, len(found), *np.mean([one[name] for one in found], axis=0).tolist())


def compared(paired, seed):
    rng, means, counts = np.random.default_rng(seed), np.array([10.0, 10.1, 10.2, 11.0]), [40, 25, 40, 15]
    scenario, run = np.repeat(range(4), counts), np.concatenate([np.arange(count) for count in counts])
    run = run if paired else np.arange(len(run))
    luck = rng.gamma(4, size=len(run))[run] - 4
    cost = means[scenario] + luck * (1 + scenario / 10) + rng.normal(0, 0.3, len(run))
    found = compare({"plan": scenario, "run": run, "cost": cost}, by="plan", minimize="cost")
    truths = [mean - np.delete(means, i).min() for i, mean in enumerate(means)]
    held = all(
        low <= truth <= high for truth, (low, high) in zip(truths, found.intervals.values(), strict=True)
    )
    return found.technique, held, len(found.contenders)


def scenarios():
    """Four scenarios with 15 to 40 runs each: how often all intervals hold together"""
    heading("Run numbers", "Tables", "Technique", "Coverage", "Contenders left")
    for name, paired in (("Shared", True), ("All different", False)):
        techniques, held, left = zip(*over_seeds(compared, 500, paired), strict=True)
        row(name, len(held), commonest(techniques), float(np.mean(held)), float(np.mean(left)))


def analyzed(path):
    claims = [
        know.mean("output 1", np.loadtxt(path, delimiter=",", skiprows=1, max_rows=10_000)[:, 1].mean())
    ]
    seconds, advice = timed(analyze, path, knowledge=claims, use="CV")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return advice.result.replications, seconds, peak / 1e6


def long_tables():
    """Reading a file and estimating all its columns with a control, in a fresh process"""
    heading("Numbers", "Columns", "Rows", "Seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        for style in ("6 digits", "17 digits"):
            for size in SIZES:
                write(path, size, *STYLES[style])
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    rows, seconds, peak = pool.apply(analyzed, (path,))
                row(style, COLUMNS, f"{rows:,}", seconds, peak)


if __name__ == "__main__":
    main(__doc__, bank_days, false_alarms, scenarios, long_tables)
