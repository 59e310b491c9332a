"""Coverage, power and cost of comparisons, over many seeds.

    python benchmarks/comparison.py --seeds 1000 [--only inventory hard clinic selection]

"Useful" means correct and useful (Yang and Nelson 1989): every interval covers, and none has 0 inside it.
The selection table needs sim-tools. Each of the clinic's seeds is one run of each scenario.
"""

import argparse
import math
import random
import runpy
import time

import numpy as np
from scipy import stats

from advisor import Experiment, compare
from advisor.shipped import shipped_folder

POLICIES = [(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]
COSTS = np.array([114.176280, 112.742424, 130.549821, 130.699211, 147.382074])  # from the Markov chain
SIZES = (10, 30, 100)
EXPECTED = {
    "hsu": ("0.957 / 0.099", "0.948 / 0.243", "0.943 / 0.645"),
    "yang-nelson": ("0.970 / 0.166", "0.958 / 0.450", "0.960 / 0.926"),
    None: ("", "0.94 / 0.35 or more", "0.94 / 0.90 or more"),
}
CLINIC_RUNS = 200


def shipped(name):
    return runpy.run_path(str(shipped_folder("models") / f"{name}.py"))[name]


inventory, clinic = shipped("inventory"), shipped("clinic")


def policies(seed, **options):
    scenarios = {i: {"s": s, "S": S} for i, (s, S) in enumerate(POLICIES)}
    return compare(inventory, scenarios, minimize="cost", seed=seed, **options)


def judge(comparison, means):
    """Whether all intervals cover, and whether they are also useful."""
    truth = [mean - np.delete(means, i).min() for i, mean in enumerate(means)]
    intervals = list(comparison.intervals.values())
    covers = all(low <= value <= high for value, (low, high) in zip(truth, intervals, strict=True))
    return covers, covers and not any(low < 0 < high for low, high in intervals)


def inventory_table(seeds):
    yield "Procedure", "n", "Coverage / useful", "Expected"
    for procedure, expected in EXPECTED.items():
        for n, figures in zip(SIZES, expected, strict=True):
            found = [judge(policies(seed, n=n, procedure=procedure), COSTS) for seed in range(seeds)]
            yield procedure or "default", n, "{:.3f} / {:.3f}".format(*np.mean(found, axis=0)), figures


def noisy(z, mean, shared, own, place):
    """Part of the noise is common to all scenarios. Controls explain only some of the rest."""
    return (
        mean + shared * z[:, 0] + own * z[:, 1 + place] * np.sqrt(np.abs(z[:, -1]) / math.sqrt(2 / math.pi))
    )


def skewed(z, mean, shared, own, place):
    return mean + shared * z[:, 0] + own * (z[:, 1 + place] ** 2 + z[:, -1] ** 2 - 2) / 2


def hard_table(seeds):
    cases = {
        "Near ties": (noisy, [0, 0.01, 0.02, 0.03], [1] * 4, [1] * 4),
        "Near ties, variances ten times apart": (
            noisy,
            [0, 0.01, 0.02, 0.03],
            [3, 1, 3, 1],
            [10**0.5, 1, 1, 1],
        ),
        "A near tie with a skewed difference": (skewed, [0, 0.01], [1, 1], [0, 1]),
        "50 scenarios, near ties": (noisy, np.linspace(0, 0.1, 50), [1] * 50, np.linspace(0.5, 1.6, 50)),
    }
    yield "Case", "n", "Coverage"
    for name, (model, means, shared, own) in cases.items():
        experiment = Experiment(model, inputs={"z": (stats.norm(), len(means) + 2)}, vectorized=True)
        scenarios = {
            i: {"mean": mean, "shared": shared[i], "own": own[i], "place": i} for i, mean in enumerate(means)
        }
        n = 20 if len(means) > 10 else 50
        found = [
            judge(compare(experiment, scenarios, minimize="y", n=n, seed=seed), np.array(means))[0]
            for seed in range(seeds)
        ]
        yield name, n, f"{np.mean(found):.3f}"


def clinic_table(seeds):
    def stay(seed, doctors):
        random.seed(seed)
        return clinic(doctors=doctors)["stay"]

    n = max(seeds, CLINIC_RUNS)
    today = np.var([stay(seed, 3) - stay(seed, 4) for seed in range(n)], ddof=1)
    yield f"Clinic, 3 against 4 doctors, n = {n:,}", "Variance of the difference, times n", "Times less"
    yield "random.seed(i) before each run", f"{today:.1f}", "1"
    for use in ("CRN", None):
        found = compare(clinic, {3: {"doctors": 3}, 4: {"doctors": 4}}, minimize="stay", n=n, use=use, seed=0)
        variance = n * found.differences(baseline=4)[3, 4].std_error ** 2
        yield f"{found.technique}{'' if use else ' (default)'}", f"{variance:.1f}", f"{today / variance:.1f}"


class IndependentPolicies:
    """The inventory, as sim-tools wants a model. Its KN is given profits, since it maximises."""

    def __init__(self, seed):
        self.rng, self.runs = np.random.default_rng(seed), 0

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        self.runs += 1
        self.observer.feedback(self, design, -inventory(*POLICIES[design], seed=self.rng)["cost"])


def selection_table(seeds):
    from sim_tools.ovs.indifference_zone import KN

    def by_kn(seed, first_stage):
        model = IndependentPolicies(seed)
        return KN(model, len(POLICIES), delta=1, alpha=0.05, n_0=first_stage).solve()[0], model.runs

    found = (policies(seed, indifference=1) for seed in range(seeds))
    outcomes = {"compare(indifference=1)": [(item.contenders[0], item.replications) for item in found]}
    for first_stage in (10, 20):
        outcomes[f"sim-tools KN, n0 = {first_stage}"] = [by_kn(seed, first_stage) for seed in range(seeds)]
    yield "Selection on the inventory", "Correct", "Runs in all"
    for name, rows in outcomes.items():
        picks, runs = np.transpose(rows)
        yield name, f"{np.mean(picks == COSTS.argmin()):.3f}", f"{runs.mean():.0f}"


TABLES = {
    "inventory": inventory_table,
    "hard": hard_table,
    "clinic": clinic_table,
    "selection": selection_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    arguments = parser.parse_args()
    for name in arguments.only:
        started = time.process_time()
        for number, row in enumerate(TABLES[name](arguments.seeds)):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("|" + "---|" * len(row))
        print(f"\n{arguments.seeds:,} seeds, {time.process_time() - started:.0f} s of CPU.\n")


if __name__ == "__main__":
    main()
