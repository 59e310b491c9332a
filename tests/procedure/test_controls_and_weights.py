"""Nonlinear, external and analytic controls, and importance sampling, against exact values."""

import math

import numpy as np
import pytest
from scipy import stats

from advisor import AdvisorError, Experiment, advise, example, know

WORK = know.mean("work", 2)


def jobs(estimate):
    def model(a, noise):
        return {"time": a * np.exp(noise / 4), "work": a, "idle": np.exp(-a), "spare": 8 - a}

    return Experiment(
        model, inputs={"a": stats.gamma(2), "noise": stats.norm()}, vectorized=True, estimate=estimate
    )


def repeated(experiment, n, seeds=100, **arguments):
    advice = advise(experiment, apply=False, seed=0, **arguments)
    return advice, [next(iter(advice.run(n=n, seed=seed).values())) for seed in range(seeds)]


@pytest.mark.parametrize(
    ("use", "options"),
    [
        ("RATIO", {}),
        ("RATIO", {"b": "pilot"}),
        ("RATIO", {"b": "jackknife"}),
        ("CV", {"b": [1.0, 0.1]}),
        ("CV", {"form": lambda s1, s2: s1 * math.exp(1 - s2 / 2)}),
    ],
    ids=["ratio", "multiplier", "jackknife", "polynomial", "own"],
)
def test_forms_of_a_mean(use, options, honest_variance):
    _, estimates = repeated(jobs("time"), 300, use=use, options=options, knowledge=[WORK], pilot=200)
    assert honest_variance(estimates, 2 * math.exp(1 / 32)) < 2.5 / 300 / 3


@pytest.mark.parametrize("options", [{}, {"b": "pilot"}], ids=str)
def test_the_power_form_turns_over_for_a_negative_correlation(options, honest_variance):
    _, estimates = repeated(jobs("idle"), 300, use="POWER", options=options, knowledge=[WORK], pilot=200)
    assert honest_variance(estimates, 1 / 4) < (1 / 9 - 1 / 16) / 300


def test_the_jackknife_removes_a_ratios_bias():
    inverse = Experiment(
        lambda a: {"y": 2 + 0 * a, "a": a}, inputs={"a": stats.expon()}, vectorized=True, estimate="y"
    )
    biases = {}
    for b in (None, "jackknife"):
        _, estimates = repeated(
            inverse, 10, 400, use="RATIO", options={"b": b}, knowledge=[know.mean("a", 1)], pilot=50
        )
        biases[b] = np.mean([estimate.value for estimate in estimates]) / 2 - 1
    # The same seeds serve both, so their difference is the bias of 1/9 with little noise.
    assert biases[None] - biases["jackknife"] == pytest.approx(1 / 9, abs=0.03)


def test_a_form_that_corrects_a_right_answer_is_refused():
    with pytest.raises(AdvisorError, match="P3"):
        advise(
            jobs("time"), n=500, use="CV", options={"form": lambda s1, s2: s1 - s2}, knowledge=[WORK], seed=0
        )


def test_the_power_form_is_refused_outside_the_unit_range():
    with pytest.raises(AdvisorError, match="between 0 and 1"):
        advise(jobs("time"), n=500, use="POWER", knowledge=[WORK], seed=0)


def test_an_analytic_control_is_applied_to_pooled_means(honest_variance):
    def model(rng):
        count = 1 + rng.poisson(2)
        draws = [rng.exponential(2.0) for _ in range(count)]
        return sum(draws) / len(draws)

    cube = know.analytic("y", lambda draws: draws**3)
    advice, estimates = repeated(
        model, 200, 60, use="CV", options={"controls": ["analytic"]}, knowledge=[cube], pilot=200
    )
    assert "draws" in advice.pilot.coefficients
    assert honest_variance(estimates, 2.0) < 4 * 0.43 / 200 / 2


def test_a_similar_system_runs_on_the_same_numbers():
    def twin(n):
        steps = np.random.normal(0.005 / 12, 0.3 / math.sqrt(12), (n, 12))
        return math.exp(-0.05) * np.maximum(100 * np.exp(steps.cumsum(axis=1).mean(axis=1)) - 100, 0)

    similar = know.similar("price", twin, 8.024703)
    price = advise(example("asian"), n=20_000, use="CV", knowledge=[similar], seed=0).result["price"]
    assert price.variance_ratio > 500
    assert abs(price.value - 8.474290) < 4 * price.std_error


def test_a_similar_system_with_a_wrong_mean_is_dropped():
    model = Experiment(lambda a: np.sin(9 * a) + a / 9, inputs={"a": stats.norm()}, vectorized=True)
    wrong = know.similar("y", lambda a: np.sin(9 * a), 0.1)
    result = advise(model, n=20_000, use="CV", knowledge=[wrong], seed=0).result
    assert abs(result["y"].value) < 4 * result["y"].std_error
    assert "refute" in result.warnings[0]


def normals(model, estimate, size=2):
    return Experiment(model, inputs={"z": (stats.norm(), size)}, vectorized=True, estimate=estimate)


@pytest.mark.parametrize(("estimate", "common"), [("P(y > 7)", False), ("P(y <= 7)", True)])
def test_a_rare_event_with_two_ways_is_noticed_and_found(estimate, common, honest_variance):
    chance = 2 * stats.norm.sf(7 / math.sqrt(2))
    advice, estimates = repeated(normals(lambda z: np.abs(z.sum(axis=1)), estimate), 4000)
    assert advice.technique == "IS"
    assert advice.transformations == ("DR", "EA", "AI", "EI")
    assert honest_variance(estimates, 1 - chance if common else chance) < (0.04 * chance) ** 2


@pytest.mark.parametrize(
    ("law", "proposal", "threshold"),
    [
        (stats.norm(), stats.norm(4), 4),
        (stats.norm(), stats.norm(6.5), 6.5),
        (stats.expon(), stats.expon(scale=12), 12),
        (stats.poisson(2), stats.poisson(9), 8),
    ],
)
def test_a_users_proposal(law, proposal, threshold, honest_variance):
    model = Experiment(lambda x: x, inputs={"x": law}, vectorized=True, estimate=f"P(y > {threshold})")
    advice, estimates = repeated(model, 4000, knowledge=[know.proposal("x", proposal)])
    assert advice.technique == "IS"
    assert honest_variance(estimates, law.sf(threshold)) < (0.1 * law.sf(threshold)) ** 2


def test_a_proposal_that_leaves_values_out_does_not_bias_the_answer(honest_variance):
    model = Experiment(lambda x: x**2, inputs={"x": stats.norm()}, vectorized=True)
    _, estimates = repeated(model, 20_000, 60, use="IS", knowledge=[know.proposal("x", stats.expon())])
    honest_variance(estimates, 1.0)


def test_an_impossible_event_gets_a_bound_and_a_reason():
    result = advise(normals(lambda z: np.tanh(z.sum(axis=1)), "P(y > 2)"), n=20_000, seed=0).result
    assert result["P(y > 2)"].interval[0] == 0 < result["P(y > 2)"].interval[1] < 1e-3
    assert "importance sampling was not used" in result.warnings[0]


def test_a_rare_event_among_many_draws_gets_a_bound_and_a_reason():
    model = Experiment(lambda rng: rng.exponential(size=2000 + rng.poisson(50)).mean(), estimate="P(y > 1.2)")
    result = advise(model, n=200, seed=0).result
    assert result["P(y > 1.2)"].interval[1] > 0.01
    assert "cannot be trusted" in result.warnings[0]


def test_a_chance_too_small_to_resolve_gets_a_bound():
    result = advise(normals(lambda z: z[:, 0], "P(y > 8.2)", size=1), seed=0).result
    assert result["P(y > 8.2)"].interval[0] <= stats.norm.sf(8.2) <= result["P(y > 8.2)"].interval[1]
    assert "bound" in result.warnings[-1]
