"""One long run, through the public interface."""

import itertools
import math
import random
import signal
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from advisor import AdvisorError, Experiment, advise, example, know, load
from advisor.cli.main import main
from advisor.errors import ModelError
from advisor.runner.budget import Budget
from advisor.steady import recorder
from advisor.steady.extrapolation import widened_error
from advisor.steady.series import Series, stretch_totals

QUEUE = replace(example("queue_stream"), params={"rho": 0.5})


def steady(model, **settings):
    return Experiment(model, steady_state=True, **settings)


def covers(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


def near(estimate, truth):
    return abs(estimate.value - truth) < 2 * estimate.half_width


def served():
    wait = 0.0
    while True:
        service = random.expovariate(1.0)
        yield {"wait": wait, "service": service, "stay": wait + service}
        wait = max(0.0, wait + service - random.expovariate(0.5))


def test_intervals_cover_and_controls_gain():
    experiment = replace(QUEUE, estimate=["wait", "P(wait > 2)"])
    results = [advise(experiment, n=6000, seed=seed).result for seed in range(25)]
    assert sum(covers(result["wait"], 1.0) for result in results) >= 22
    assert sum(covers(result["P(wait > 2)"], 0.5 / math.e) for result in results) >= 22
    plain_variance = 29 / 6000  # Daley (1968)
    assert np.mean([(result["wait"].value - 1) ** 2 for result in results]) < plain_variance / 10


def test_n_counts_every_observation():
    made = []

    def model():
        while True:
            made.append(1)
            yield random.random()

    result = advise(steady(model), n=5003, seed=1).result
    assert result.replications == len(made) == 5003
    assert result.converged


def test_a_transient_is_left_out_and_reported():
    def far_out(rng):
        x = 1e4
        while True:
            x = 1 + 0.9 * x + rng.normal()
            yield x

    advice = advise(steady(far_out), n=8000, use="CRUDE", seed=1)
    assert near(advice.result["y"], 10) and advice.result["y"].half_width < 0.5
    assert "The warm-up took" in str(advice)


def test_a_precision_is_met_and_a_fresh_run_differs():
    advice = advise(QUEUE, half_width=0.02, seed=1)
    again = advice.run(n=10_000, seed=1)
    assert advice.result.converged and advice.result["wait"].half_width <= 0.02
    assert again.replications == 10_000 and near(again["wait"], 1.0) and again["wait"].variance_ratio > 10


@pytest.mark.parametrize("use", [None, "CRUDE"])
def test_the_size_of_requests_changes_no_number_and_generators_are_restored(monkeypatch, use):
    def model(rng):
        own, x = np.random.default_rng(7), 0.0
        while True:
            x = x / 2 + own.normal() + random.gauss(0, 1) + np.random.vonmises(0, 1) + rng.vonmises(0, 1)
            yield x

    before = random.getstate(), random.expovariate
    first = advise(steady(model), n=600, use=use, seed=3).to_dict()
    monkeypatch.setattr(recorder, "_REQUEST_SECONDS", 0.0)
    assert advise(steady(model), n=600, use=use, seed=3).to_dict() == first
    assert advise(steady(model), n=600, use=use, seed=4).to_dict()["result"] != first["result"]
    assert (random.getstate(), random.expovariate) == before


def test_a_time_limit_can_be_replayed(monkeypatch):
    monkeypatch.setattr(Budget, "seconds", property(lambda budget: budget.used / 10_000))
    cut = advise(QUEUE, seconds=0.5, seed=2).result
    replayed = advise(QUEUE, seconds=0.5, stop_after=cut.replications, seed=2).result
    assert not cut.converged and dict(replayed) == dict(cut)


def test_ctrl_c_gives_the_estimate_so_far():
    def model():
        for count in itertools.count():
            if count == 3000:
                signal.raise_signal(signal.SIGINT)
            yield random.random()

    with pytest.raises(KeyboardInterrupt) as caught:
        advise(steady(model), n=10**8, seed=1)
    assert not caught.value.partial.result.converged and near(caught.value.partial.result["y"], 0.5)


@pytest.mark.parametrize(("rho", "goal"), [(1.1, {"rel_error": 0.01}), (1.0, {"n": 20_000})])
def test_an_overloaded_queue_is_not_called_converged(monkeypatch, rho, goal):
    monkeypatch.setattr("advisor.steady.application._MOST_PATIENCE", 50_000)
    result = advise(replace(QUEUE, params={"rho": rho}), **goal, seed=1).result
    assert not result.converged and result.replications < 100_000
    assert any("drifts" in warning for warning in result.warnings)


def test_a_running_total_is_not_taken_for_a_steady_level():
    def model():
        total = 0.0
        while True:
            gain = random.gauss(0, 1) ** 3 + 0.03
            total += gain
            yield gain

    for seed in range(5):
        estimate = advise(steady(model), n=5000, seed=seed).result["y"]
        assert near(estimate, 0.03) and estimate.half_width > 0.01


def test_an_event_that_never_came_gets_a_bound():
    result = advise(replace(QUEUE, estimate="P(wait > 100)"), n=4000, seed=1).result
    assert result["P(wait > 100)"].value == 0 < result["P(wait > 100)"].interval[1] < 0.05
    assert result.warnings


def test_observations_with_no_value_are_counted_out():
    def model():
        while True:
            busy = random.random()
            yield busy if random.random() < busy else math.nan

    result = advise(steady(model), n=4000, seed=1).result
    assert near(result["y"], 2 / 3) and result["y"].half_width < 0.02
    assert "NaN" in result.warnings[0]


def test_a_model_that_ends_early():
    def model(length):
        return (random.random() for _ in range(length))

    result = advise(steady(model, params={"length": 3010}), n=50_000, seed=1).result
    assert not result.converged and near(result["y"], 0.5) and "after 3,010" in result.warnings[0]
    with pytest.raises(AdvisorError, match="stopped after 5 observations"):
        advise(steady(model, params={"length": 5}))


def test_a_failure_says_where():
    def model():
        return (random.random() / (700 - count) for count in itertools.count())

    with pytest.raises(ModelError, match="after 700 observations"):
        advise(steady(model), n=5000)


@pytest.mark.parametrize(
    ("use", "options"),
    [
        ("INDIR", {}),
        ("RATIO", {}),
        ("CV", {}),
        ("CV", {"b": 1}),
        ("CV", {"b": "pilot"}),
        ("CV", {"b": "sample"}),
    ],
)
def test_what_the_user_knows_is_used(use, options):
    claims = [know.mean("service", 1.0), know.identity("stay", "wait + service")]
    advice = advise(
        steady(served, estimate="stay"), n=8000, knowledge=claims, use=use, options=options, seed=1
    )
    assert advice.technique == use and near(advice.result["stay"], 2.0) and not advice.warnings


def test_a_false_claim_is_dropped():
    advice = advise(steady(served, estimate="stay"), n=8000, knowledge=[know.mean("service", 1.2)], seed=1)
    assert "refute" in advice.warnings[0] and near(advice.result["stay"], 2.0)


@pytest.mark.parametrize(
    ("experiment", "arguments", "reason"),
    [
        (QUEUE, {"workers": 2}, "cannot be split"),
        (QUEUE, {"checkpoint": "run.checkpoint"}, "cannot be saved"),
        (QUEUE, {"use": "LHS"}, "one long run"),
        (QUEUE, {"use": "IS"}, "one long run"),
        (QUEUE, {"n": 50}, "counts observations"),
        (QUEUE, {"knowledge": [know.strata("wait", {0: 0.5, 1: 0.5})]}, "separate runs"),
        (replace(QUEUE, estimate="quantile(wait, 0.9)"), {}, "only the totals"),
        (steady(random.random), {}, "must yield"),
    ],
)
def test_what_one_run_cannot_do_is_refused(experiment, arguments, reason):
    with pytest.raises(AdvisorError, match=reason):
        advise(experiment, **arguments)


@pytest.mark.parametrize("words", [["run", "-n", "4000"], ["pilot", "-n", "4000"], ["inspect"]])
def test_the_command_line(words):
    done = CliRunner().invoke(main, [words[0], "queue_stream", "--seed", "1", *words[1:]])
    assert done.exit_code == 0 and "one long run" in done.output


def test_a_series_stays_small_and_keeps_its_totals():
    series, values = Series(["y"], 1, 2), np.arange(2.0**16)
    for part in np.split(values, 64):
        series.add(stretch_totals([part], np.ones((len(part) // 2, 1))))
    assert len(series) <= 2048
    assert series.rows().columns["y"] == pytest.approx(values.reshape(len(series), -1).mean(axis=1))
    assert series.rows().controls == pytest.approx(0.5)


def test_controls_far_from_their_means_widen_the_error():
    controls, slopes = np.random.default_rng(0).standard_normal((400, 3)), np.ones((5, 3))
    assert widened_error(1.0, controls, slopes) == pytest.approx(1.0, abs=0.02)
    assert widened_error(1.0, controls + np.array([3, 0, 0]), slopes) == pytest.approx(10**0.5, rel=0.1)


def test_the_power_form_serves_a_probability():
    experiment, claims = steady(served, estimate="P(wait == 0)"), [know.mean("service", 1.0)]
    assert near(advise(experiment, n=4000, use="POWER", knowledge=claims, seed=1).result["P(wait == 0)"], 0.5)


def test_saved_advice_explains_itself_and_runs_again(tmp_path):
    advice = advise(QUEUE, n=4000, seed=1)
    advice.save(tmp_path / "advice.json")
    loaded = load(tmp_path / "advice.json", QUEUE)
    assert "one long run" in " ".join(loaded.explain("AV").split())
    assert dict(loaded.run(n=2000, seed=2)) == dict(advice.run(n=2000, seed=2))
