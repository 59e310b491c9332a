"""Every technique, and the automatic choice, on problems with known answers.

Each problem is a function of three normals a, b and c. The experimenter knows the mean of a helper output, an
identity, a conditional expectation and a proposal, so that every technique has something to work with.
A cell fails if its coverage is under 93% (or under crude's, where that is lower) by more than chance
explains, counting only the misses that came with no warning.
"""

import math
from collections import defaultdict

import numpy as np
from common import first, heading, main, over_seeds, row
from scipy import special, stats

from advisor import AdvisorError, Experiment, advise, know

SEEDS = 120
# The response, its expectation given a and b, its mean, and a scale for the half-width
PROBLEMS = {
    "smooth": (
        lambda a, b, c: special.ndtr((a + b + c) / 2),
        lambda a, b: special.ndtr((a + b) / 5**0.5),
        0.5,
        0.25,
    ),
    "discontinuous": (
        lambda a, b, c: 1.0 * (a + b + c > 1),
        lambda a, b: special.ndtr(a + b - 1),
        special.ndtr(-(3**-0.5)),
        0.45,
    ),
    "skewed": (
        lambda a, b, c: np.exp((a + b + c) / 3**0.5),
        lambda a, b: np.exp((a + b) / 3**0.5 + 1 / 6),
        math.exp(0.5),
        2.2,
    ),
    "heavy-tailed": (
        lambda a, b, c: special.ndtr(-a) ** -0.4 + c,
        lambda a, b: special.ndtr(-a) ** -0.4,
        1 / 0.6,
        1.8,
    ),
    "rare": (
        lambda a, b, c: 1.0 * (a + b + c > 4.5),
        lambda a, b: special.ndtr(a + b - 4.5),
        special.ndtr(-4.5 / 3**0.5),
        0.07,
    ),
    "constant": (lambda a, b, c: 0.25 + 0 * a, lambda a, b: 0.25 + 0 * a, 0.25, 0.1),
}
TECHNIQUES = [
    "CRUDE", "automatic", "automatic, with knowledge", "INDIR", "CV", "RATIO", "POWER",
    "PSTRAT", "STRAT", "STRAT+CV", "AV", "LHS", "RQMC", "CV+RQMC",
    "CE", "CE+CV", "CE+RQMC", "IS",
]  # fmt: skip
GOALS = {
    "n = 200": ("n", 200),
    "n = 5,000": ("n", 5000),
    "stops early": ("half_width", 1 / 8),
    "stops late": ("half_width", 1 / 50),
}


def attempt(problem, technique, goal, seed):
    response, conditional, _, scale = PROBLEMS[problem]

    def model(a, b, c):
        y, helper = response(a, b, c), scale * (4 + (a + b) / 2)
        return {"y": y, "helper": helper, "rest": y - helper}

    known = {
        "INDIR": [know.mean("helper", 4 * scale), know.identity("y", "helper + rest")],
        "RATIO": [know.mean("helper", 4 * scale)],
        "POWER": [know.mean("helper", 4 * scale)],
        "CE": [know.conditional("y", conditional)],
        "IS": [know.proposal("a", stats.norm(0.7))],
    }
    use = None if technique.startswith("automatic") else technique
    parts = ("INDIR", "CE", "IS") if technique.endswith("knowledge") else technique.split("+")
    experiment = Experiment(model, inputs=dict.fromkeys("abc", stats.norm()), vectorized=True, estimate="y")
    name, size = GOALS[goal]
    try:
        advice = advise(
            experiment,
            **{name: size * scale if name == "half_width" else size},
            use=use,
            knowledge=[claim for part in parts for claim in known.get(part, [])],
            seed=seed,
        )
    except AdvisorError:  # such as the power form outside [0, 1]
        return None
    estimate = first(advice.result)
    return (
        estimate.value,
        *estimate.interval,
        estimate.variance_ratio,
        advice.candidates[0].predicted_ratio,
        bool(advice.warnings),
    )


def cell(problem, technique, goal):
    """Coverage, the share of unwarned misses, bias in deviations, and achieved over predicted gain."""
    found = [
        one
        for one in over_seeds(attempt, 20 if problem == "constant" else SEEDS, problem, technique, goal)
        if one is not None
    ]
    if len(found) < 2:
        return None
    value, low, high, achieved, predicted, warned = np.array(found).T
    truth = PROBLEMS[problem][2]
    missed = (truth < low - 1e-12) | (truth > high + 1e-12)
    bias = (value.mean() - truth) / value.std() if np.ptp(value) > 1e-12 else 0.0
    return (
        1 - missed.mean(),
        (missed & (warned == 0)).mean(),
        bias,
        np.median(achieved / predicted),
        len(found),
    )


def calibration():
    """Coverage by technique and problem: the average over four goals (the lowest of the four)"""
    cells = {
        (problem, technique, goal): cell(problem, technique, goal)
        for technique in TECHNIQUES
        for problem in PROBLEMS
        for goal in GOALS
    }
    cells = {key: figures for key, figures in cells.items() if figures is not None}
    grouped = defaultdict(list)
    for (problem, technique, _), figures in cells.items():
        grouped[problem, technique].append(figures)
        grouped[technique] += [figures] if problem != "constant" else []
    heading("Technique", *PROBLEMS, "Largest bias / deviation", "Achieved / predicted gain")
    for technique in TECHNIQUES:
        covered = [[figures[0] for figures in grouped[problem, technique]] for problem in PROBLEMS]
        texts = [f"{np.mean(four):.3f} ({min(four):.2f})" if four else "refused" for four in covered]
        _, _, biases, gains, _ = np.array(grouped[technique]).T
        row(
            technique,
            *texts,
            float(np.abs(biases).max()),
            f"{np.median(gains):.2f} ({gains.min():.2f} to {gains.max():.1f})",
        )
    print(f"\nOf {len(cells)} cells, these have more unwarned misses than the bar allows:\n")
    heading("Problem", "Technique", "Goal", "Coverage", "Crude's", "Unwarned misses", "Beyond chance")
    for (problem, technique, goal), (covered, silent, _, _, count) in cells.items():
        crude = cells[problem, "CRUDE", goal][0]
        allowed = 1 - min(0.93, crude)
        if silent > allowed + 1e-9:
            beyond = stats.binom.sf(round(silent * count) - 1, count, allowed) < 0.05
            row(problem, technique, goal, covered, crude, silent, "yes" if beyond else "no")


if __name__ == "__main__":
    main(__doc__, calibration)
