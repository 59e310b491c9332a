"""Coverage, power and cost of comparisons, over many seeds.

    python benchmarks/comparison.py --seeds 1000 [--only inventory hard clinic selection]

"Useful" means correct and useful (Yang and Nelson 1989): every interval covers, and none has 0 inside it.
The selection table needs sim-tools (pip install sim-tools).
Each of the clinic's seeds is one run of each scenario.
"""

import argparse
import random
import runpy
import time

import numpy as np

from advisor import compare
from advisor.comparison.inference import decide
from advisor.comparison.scoresheet import Scoresheet
from advisor.shipped import shipped_folder
from advisor.transformations.basis import Column

POLICIES = [(20, 40), (20, 80), (40, 60), (40, 100), (60, 100)]
COSTS = np.array([114.176280, 112.742424, 130.549821, 130.699211, 147.382074])  # from the Markov chain
EXPECTED = {
    "hsu": {10: "0.957 / 0.099", 30: "0.948 / 0.243", 100: "0.943 / 0.645"},
    "yang-nelson": {10: "0.970 / 0.166", 30: "0.958 / 0.450", 100: "0.960 / 0.926"},
    None: {30: "at least 0.94 / 0.35", 100: "at least 0.94 / 0.90"},
}
CLINIC_RUNS = 200
IDLE_CONTROLS = 10


def shipped(name):
    return runpy.run_path(str(shipped_folder("models") / f"{name}.py"))[name]


inventory, clinic = shipped("inventory"), shipped("clinic")


def policies(seed, **options):
    scenarios = {i: {"s": s, "S": S} for i, (s, S) in enumerate(POLICIES)}
    return compare(inventory, scenarios, minimize="cost", seed=seed, **options)


def judge(intervals, means):
    """Whether all intervals cover, and whether they are also useful."""
    truth = [mean - np.delete(means, i).min() for i, mean in enumerate(means)]
    covers = all(low <= value <= high for value, (low, high) in zip(truth, intervals, strict=True))
    return covers, covers and not any(low < 0 < high for low, high in intervals)


def inventory_table(seeds):
    yield "Procedure", "n", "Coverage / useful", "Expected"
    for procedure, expected in EXPECTED.items():
        for n, figures in expected.items():
            found = [
                judge(policies(seed, n=n, procedure=procedure).intervals.values(), COSTS)
                for seed in range(seeds)
            ]
            yield procedure or "default", n, "{:.3f} / {:.3f}".format(*np.mean(found, axis=0)), figures


def noisy(rng, n, shared, own):
    """Part of the noise is common to all scenarios, and the controls explain only some of the rest."""
    draws = rng.standard_normal((n, len(own) + 1))
    unexplained = rng.standard_normal((n, len(own)))
    values = np.outer(draws[:, 0], shared) + (draws[:, 1:] + unexplained / 2) * own
    idle = rng.standard_normal((n, IDLE_CONTROLS))
    return values, [np.column_stack([draws[:, 0], draws[:, i + 1], idle]) for i in range(len(own))]


def skewed(rng, n, shared, own):
    """The worse scenario has a long tail of bad runs, as a busier queue does."""
    values, controls = noisy(rng, n, shared, np.zeros(len(own)))
    return values + (rng.standard_exponential(values.shape) - 1) * own, controls


def hard_table(seeds):
    """Made-up results go straight to the fitting and the inference, which is all that these cases strain."""
    ties, many = np.arange(4) / 1000, np.arange(50) / 1000
    cases = [
        ("Near ties", noisy, ties, [1] * 4, [1] * 4, 30),
        ("Near ties", noisy, ties, [1] * 4, [1] * 4, 100),
        ("Variances ten times apart, the best is the noisy one", noisy, ties, [1] * 4, [4.2, 1, 1, 1], 30),
        (
            "Variances ten times apart, the best is the quiet one",
            noisy,
            ties,
            [1] * 4,
            [1, 4.2, 4.2, 4.2],
            30,
        ),
        ("A skewed difference", skewed, ties[:2], [1, 1], [0, 1], 30),
        ("50 scenarios, near ties", noisy, many, [1] * 50, np.linspace(1.6, 0.5, 50), 10),
    ]
    columns = [Column(f"control {j}", f"input {j}", (), 0, True) for j in range(IDLE_CONTROLS + 2)]
    yield "Case", "n", "Coverage"
    for name, model, means, shared, own, n in cases:
        names, covered = list(map(str, range(len(means)))), []
        for seed in range(seeds):
            values, controls = model(np.random.default_rng(seed), n, shared, own)
            sheet = Scoresheet(names, [columns] * len(names), values[:0], range(len(names)), True, True)
            sheet.add(means + values, controls)
            decision = decide(sheet.observations(), minimize=True, confidence=0.95)
            covered.append(judge([item.interval for item in decision.placings], means)[0])
        yield name, n, f"{np.mean(covered):.3f}"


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
