"""The whole procedure, as a user calls it."""

import json
import math
import random

import numpy as np
import pytest
from scipy import stats

from advisor import AdvisorError, Experiment, ModelError, Network, advise, example, know


def claims_total(rng):
    """Skewed, with a random number of draws: the mean is 3 e^0.5."""
    return rng.lognormal(size=rng.poisson(3)).sum()


def shift():
    staff = 1 if random.random() < 0.1 else 2
    return {"done": 20 * staff + sum(random.expovariate(1) for _ in range(10)), "staff": staff}


def scrambled():
    return math.sin(1e6 * random.random() * (1 + random.random()))


def covers(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


def test_the_bank_is_stratified_on_its_tellers_with_controls():
    advice = advise(example("bank"), n=300, pilot=200, seed=1)
    assert advice.technique == "STRAT+CV"
    assert advice.transformations == ("SA", "AI", "EI")
    assert [stratum.probability for stratum in advice.pilot.strata] == pytest.approx([0.05, 0.15, 0.8])
    assert [stratum.sigma for stratum in advice.pilot.strata] == pytest.approx([8.4, 12, 15.2], rel=0.35)
    assert advice.pilot.replications == 200
    served = advice.result["served"]
    assert advice.result.replications == 300
    assert abs(served.value - 239.252021) < 4 * served.std_error
    assert served.variance_ratio > 30
    assert len(str(advice).splitlines()) <= 24
    assert max(map(len, str(advice).splitlines())) <= 80


@pytest.mark.parametrize("goal", [{"n": 100}, {"half_width": 0.5}], ids=str)
def test_intervals_cover_after_choosing_and_stopping(goal):
    results = [advise(claims_total, **goal, seed=seed).result for seed in range(100)]
    assert sum(covers(result["y"], 3 * math.exp(0.5)) for result in results) >= 89
    assert all(result.converged and result["y"].half_width <= goal.get("half_width", 9) for result in results)


def test_a_branch_on_a_uniform_gives_strata():
    advice = advise(shift, n=300, seed=0)
    assert [stratum.probability for stratum in advice.pilot.strata] == pytest.approx([0.1, 0.9])
    assert advice.result["done"].value == pytest.approx(48, abs=0.1)


def test_nothing_to_exploit_gives_crude_and_loses_almost_nothing():
    advices = [advise(scrambled, n=300, seed=seed) for seed in range(12)]
    assert sum(advice.technique == "CRUDE" for advice in advices) >= 11
    assert min(advice.result["y"].variance_ratio for advice in advices if advice.technique == "CRUDE") > 0.9


def test_n_counts_every_evaluation():
    calls = []

    def counted(rng):
        calls.append(1)
        return rng.normal() + rng.exponential() ** 2

    for use in (None, "CV", "RQMC", "AV"):
        calls.clear()
        assert advise(counted, n=500, use=use, seed=0).result.replications == len(calls) <= 500


def test_one_seed_gives_one_document():
    first, again, other = (advise(shift, n=200, seed=seed).to_dict() for seed in (5, 5, 6))
    assert json.dumps(first, allow_nan=False) == json.dumps(again)
    assert first["result"] != other["result"]


def test_a_time_limit_can_be_repeated_exactly():
    cut = advise(claims_total, half_width=1e-4, seconds=0.4, seed=3).result
    assert not cut.converged
    assert f"stop_after={cut.replications}" in cut.warnings[-1]
    again = advise(claims_total, half_width=1e-4, seconds=0.4, seed=3, stop_after=cut.replications).result
    assert again["y"] == cut["y"]


@pytest.mark.parametrize("use", [None, "RQMC", "STRAT+CV"])
@pytest.mark.parametrize("stop", [3, 9, 40, 170, 400])
def test_a_run_stopped_anywhere_still_gives_an_interval(use, stop):
    result = advise(shift, n=1000, use=use, stop_after=stop, seed=0).result
    assert not result.converged
    assert result.replications == stop
    assert 0 < result["done"].half_width < math.inf
    assert result["done"].value == pytest.approx(48, abs=7)


def test_a_precision_applies_to_every_named_estimate():
    both = Experiment(lambda rng: (rng.normal(), 5 * rng.normal()), estimate=["y0", "y1"])
    assert advise(both, half_width=0.2, use="CRUDE", seed=0).result["y1"].half_width <= 0.2
    assert advise(both.model, half_width=0.2, use="CRUDE", seed=0).result["y1"].half_width > 0.2


@pytest.mark.parametrize("goal", [{"rel_error": 0.01}, {"half_width": 1e-12}], ids=str)
def test_a_goal_out_of_reach_is_reported(goal):
    result = advise(scrambled, **goal, seed=0).result
    assert not result.converged
    assert "out of reach" in result.warnings[-1]


def test_no_event_seen_gives_an_upper_bound():
    never = Experiment(lambda rng: float(rng.random(rng.poisson(5)).sum() > 99), estimate="P(y > 0.5)")
    low, high = advise(never, n=1000, seed=0).result["P(y > 0.5)"].interval
    assert low == 0
    assert 0.002 < high < 0.005


def test_constant_outputs_and_collinear_controls_are_handled():
    def model(rng):
        x = rng.normal()
        return {"y": x + rng.normal(), "a": x, "b": 2 * x, "fixed": 7.0}

    known = [know.mean("a", 0), know.mean("b", 0), know.mean("fixed", 7)]
    for options in ({}, {"b": "sample"}):
        result = advise(model, n=300, use="CV", options=options, knowledge=known, seed=0).result
        assert abs(result["y"].value) < 4 * result["y"].std_error + 1e-3
        assert result["fixed"].interval == (7, 7)


@pytest.mark.parametrize("use", [None, "CRUDE", "STRAT+CV", "RQMC"])
def test_units_and_origin_carry_through(use):
    def run(scale, origin):
        inputs = {"a": stats.expon(), "b": stats.norm()}
        model = Experiment(lambda a, b: origin + scale * a * np.exp(b / 2), inputs=inputs, vectorized=True)
        return advise(model, n=2000, use=use, seed=2).result["y"]

    plain, moved = run(1, 0), run(-1e-3, 1e3)
    assert (moved.value - 1e3) / -1e-3 == pytest.approx(plain.value, abs=1e-4 * plain.std_error)
    assert moved.half_width == pytest.approx(1e-3 * plain.half_width, rel=1e-4)


def test_renaming_and_reordering_outputs_changes_nothing():
    def model(first, second):
        def run(rng):
            x = rng.exponential(size=3)
            values = {"u": x.max(), "v": x.sum()}
            return {first[0]: values[first[1]], second[0]: values[second[1]]}

        return run

    one = advise(Experiment(model(("a", "u"), ("b", "v")), estimate="a"), n=300, seed=1)
    two = advise(Experiment(model(("p", "v"), ("q", "u")), estimate="q"), n=300, seed=1)
    assert one.result["a"] == two.result["q"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 3}, "too small"),
        ({"n": 100.5}, "whole number"),
        ({"half_width": 1, "rel_error": 0.1}, "Give one"),
        ({"rel_error": 5}, "0.01 means"),
        ({"confidence": 95}, "0.95"),
        ({"seconds": -1}, "above zero"),
        ({"seed": -1}, "whole number"),
        ({"n": 100, "pilot": 100}, "Raise n"),
        ({"use": "magic"}, "Choose from"),
        ({"use": "CV", "avoid": ["cv"]}, "Drop one"),
        ({"use": "INDIR"}, "know.identity"),
        ({"use": "STRAT+AV"}, "independent"),
        ({"use": "CV", "n": 12}, "too small"),
        ({"use": "CRUDE", "options": {"b": 1}}, "is for CV"),
        ({"options": {"beta": 1}}, "options are"),
        ({"use": "CV", "options": {"controls": ["other"]}}, "know.mean"),
        ({"knowledge": [know.mean("missing", 1)]}, "done, staff"),
        ({"knowledge": [know.untouched("missing")]}, "inputs are"),
    ],
    ids=str,
)
def test_bad_input_names_its_remedy(arguments, message):
    with pytest.raises(AdvisorError, match=message):
        advise(shift, **{"seed": 0} | arguments)


def test_a_model_that_raises_is_named_with_its_replication():
    with pytest.raises(ModelError) as caught:
        advise(lambda: 1 / int(random.random() > 0.02), n=500, seed=0)
    assert "ZeroDivisionError" in caught.value.trace
    assert caught.value.replication is not None


def test_a_network_too_large_to_record_its_draws_is_advised():
    chain = Network({f"t{k}": (1, 2, 6) for k in range(40)}, {f"t{k}": [f"t{k - 1}"] for k in range(1, 40)})
    length = advise(chain, seed=0).result["T"]
    assert abs(length.value - 100) < 4 * length.half_width < 0.01


def test_a_mean_that_is_somewhat_off_is_dropped_or_doubted():
    def model(rng):
        x = rng.normal()
        return {"y": x + rng.normal() / 3, "x": x}

    off = [know.mean("x", 0.55)]  # 5.5 standard errors
    runs = [
        advise(model, n=100, use="CV", options={"controls": ["x"]}, knowledge=off, seed=s) for s in range(10)
    ]
    assert sum("mean of x is 0.55" in " ".join(run.warnings) for run in runs) >= 9


def test_conditioning_keeps_to_the_runs_that_have_a_value():
    def model():
        a = random.expovariate(1)
        return {"y": a + random.gauss(0, 1) if a > 0.3 else math.nan, "a": a}

    known = [know.conditional("y", lambda a: a)]
    y = advise(Experiment(model, estimate="y"), use="CE", knowledge=known, seed=0).result["y"]
    assert abs(y.value - 1.3) < 4 * y.std_error < 0.2


def test_an_event_that_strata_settle_gets_a_narrow_interval():
    y = advise(lambda: random.random() < 0.3, n=300, seed=1).result["y"]
    assert covers(y, 0.3)
    assert y.half_width < 0.02


def test_an_option_that_had_no_effect_is_reported():
    assert "no effect" in advise(shift, n=200, options={"controls": ["typo"]}, seed=0).warnings[0]


def test_a_cap_that_the_precision_exceeds_is_used_up():
    model = Experiment(lambda a, b: np.maximum(a, b), inputs={"a": stats.expon(), "b": stats.norm()})
    assert advise(model, n=301, rel_error=1e-4, use="RQMC", seed=0).result.replications > 285


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_sizes_that_squares_cannot_hold_are_refused(unit):
    with pytest.raises(AdvisorError, match="nearer to 1"):
        advise(lambda: unit * random.random(), n=100, seed=0)


def cost_with_penalty():
    days = sum(random.gauss(20, math.sqrt(20)) for _ in range(5))
    return days + 100 * (days > 124)


@pytest.mark.parametrize("goal", [{"n": 100}, {"rel_error": 0.01}], ids=str)
def test_a_penalty_that_the_pilot_never_saw_is_allowed_for(goal):
    results = [advise(cost_with_penalty, **goal, seed=seed).result for seed in range(30)]
    assert sum(covers(result["y"], 100 + 100 * stats.norm.sf(2.4)) for result in results) >= 26


def test_an_output_that_looks_constant_is_watched_for_a_while():
    result = advise(lambda: 5 + 0 * random.random(), rel_error=0.01, seed=0).result
    assert result.converged
    assert 1000 <= result.replications < 1200


def test_stating_an_inputs_mean_keeps_its_automatic_controls():
    def model():
        a = random.expovariate(1)
        return {"y": math.sin(a), "a": a}

    plain, told = (
        advise(model, n=300, use="CV", knowledge=known, seed=0) for known in ([], [know.mean("a", 1)])
    )
    assert told.result["y"].std_error < 1.5 * plain.result["y"].std_error


def test_a_true_conditional_chance_survives_before_its_event_is_seen():
    inputs = {"a": stats.norm(), "b": stats.norm()}
    event = Experiment(lambda a, b: 1.0 * (a / 4 + b > 2.8), inputs=inputs, vectorized=True)
    known = [know.conditional("y", lambda a: stats.norm.sf(2.8 - a / 4))]
    assert all(
        advise(event, n=200, use="CE", knowledge=known, seed=seed).technique == "CE" for seed in range(10)
    )


def test_tied_extremes_give_an_interval():
    clipped = Experiment(lambda a: np.clip(a, -0.7, 0.1), inputs={"a": stats.norm()}, vectorized=True)
    assert all(
        0 < advise(clipped, n=2000, use="LHS", seed=seed).result["y"].half_width < 0.01 for seed in range(8)
    )
