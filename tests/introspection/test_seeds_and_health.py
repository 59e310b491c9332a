"""Capture leaves the estimand as it is in the user's own loop, and tells what is wrong with a model."""

import copy
import itertools
import os
import random
import time

import numpy as np
import pytest
from scipy import stats

from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.introspection.sources import open_source
from advisor.space.source import Detail, Request

LEFT, RIGHT = np.random.default_rng(4), np.random.default_rng(4)
DETAILS = pytest.mark.parametrize("detail", [Detail.SEEDED, Detail.DRAWS])


def study(model, detail=Detail.SEEDED, count=60, budget=6):
    source = open_source(Experiment(model))
    survey = source.survey(3, budget, lambda: False)
    return survey, source.evaluate(survey.space, Request(3, survey.evaluations, count, detail)).outputs


class Lehmer(random.Random):
    """Makes its own uniforms, as simulation libraries' generators do."""

    def seed(self, a=1):
        self.state = (a or 0) * 7919 % 2147483646 + 1

    def getstate(self):
        return self.state

    def setstate(self, state):
        self.state = state

    def random(self):
        self.state = self.state * 48271 % 2147483647
        return self.state / 2147483647


class Tilted(random.Random):
    def random(self):
        return super().random() ** 2


class Scripted(random.Random):
    def random(self):
        return 0.25


def seeds_stdlib():
    random.seed(42)
    return random.random()


def seeds_legacy():
    np.random.seed(42)
    return np.random.rand()


def spawns():
    return np.random.default_rng(42).spawn(2)[1].random()


@DETAILS
@pytest.mark.parametrize(
    "model",
    [
        seeds_stdlib,
        seeds_legacy,
        spawns,
        lambda: random.Random(42).random(),
        lambda: np.random.RandomState(42).rand(),
        lambda: np.random.Generator(np.random.Philox(42)).random(),
        lambda: stats.uniform.rvs(random_state=42),
        lambda: Lehmer(42).random(),
    ],
)
def test_a_model_that_fixes_every_seed_is_replicated(model, detail):
    survey, outputs = study(model, detail)
    values = np.concatenate([survey.outputs["y"], outputs["y"]])
    assert len(set(values)) == len(values) > 60
    assert stats.kstest(values, "uniform").pvalue > 1e-4
    assert len(survey.space.inputs) == 1
    assert "fixes its random seed" in survey.space.notes[0] and not survey.space.warnings


@DETAILS
@pytest.mark.parametrize(
    "model",
    [
        lambda seed: random.Random(seed).random(),
        lambda seed: np.random.seed(seed * 1000) or np.random.rand(),
        lambda seed: Lehmer(seed).uniform(0, 1),
        lambda rng: rng.spawn(1)[0].random(),
        lambda: random.seed(None) or random.random(),
        lambda: random.seed(time.perf_counter_ns()) or random.random(),
        lambda: np.random.default_rng(np.random.SeedSequence().spawn(1)[0]).random(),
    ],
)
def test_seeds_that_vary_are_made_repeatable(model, detail):
    (first, outputs), (second, again) = study(model, detail), study(model, detail)
    assert len(set(outputs["y"])) == 60 and np.array_equal(outputs["y"], again["y"])
    assert len(first.outputs["y"]) == 5 and np.array_equal(first.outputs["y"], second.outputs["y"])
    assert len(first.space.inputs) == 1 and not first.space.notes and not first.space.warnings


def fixed_layout(seed):
    parent = np.random.default_rng(7)
    derived = random.Random(int(parent.integers(10**9))).random()
    random.seed(1)
    layout = random.gauss(0, 1) + derived
    random.seed(seed)
    return {"layout": layout, "noise": random.random()}


@DETAILS
@pytest.mark.parametrize("budget", [4, 8])
def test_a_constant_seed_beside_varying_ones_stays_fixed(detail, budget):
    survey, outputs = study(fixed_layout, detail, budget=budget)
    assert {*outputs["layout"], *survey.outputs["layout"]} == {fixed_layout(0)["layout"]}
    assert len(set(outputs["noise"])) == 60
    assert [item.name for item in survey.space.inputs] == ["noise"]
    assert "stays fixed" in survey.space.notes[0] and not survey.space.warnings


def seeded_twice(seed):
    random.seed(seed)
    first = random.random()
    random.seed(seed)
    return first, random.random()


def copied(rng):
    other = copy.deepcopy(rng)
    return rng.random(), other.random()


def rewound():
    state = random.getstate()
    first = random.random()
    random.setstate(state)
    return first, random.random()


def rewound_bits(rng):
    state = rng.bit_generator.state
    first = rng.random()
    rng.bit_generator.state = state
    return first, rng.random()


@DETAILS
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            lambda seed: (np.random.default_rng(seed).random(), np.random.default_rng(seed).random()),
            "same seed",
        ),
        (lambda: (random.Random(1).random(), random.Random(1).random()), "same seed"),
        (lambda: (LEFT.random(), RIGHT.random()), "same seed"),
        (lambda seed: (Lehmer(seed).random(), Lehmer(seed).random()), "same seed"),
        (seeded_twice, "same seed"),
        (copied, "same seed"),
        (rewound, "rewinds"),
        (rewound_bits, "rewinds"),
    ],
)
def test_numbers_that_are_used_twice_stay_so(model, words, detail):
    survey, outputs = study(model, detail)
    assert np.array_equal(outputs["y0"], outputs["y1"]) and len(set(outputs["y0"])) == 60
    assert words in " ".join(survey.space.warnings + survey.space.notes)


@DETAILS
def test_a_subclass_with_a_law_of_its_own_keeps_it(detail):
    _, outputs = study(lambda: (Tilted().uniform(0, 3), Scripted().uniform(0, 4)), detail, count=1500)
    assert outputs["y0"].mean() == pytest.approx(1, abs=0.1)
    assert set(outputs["y1"]) == {1}


def test_no_draws_is_reported():
    assert "same result in every run" in study(lambda: 1.0)[0].space.warnings[0]
    survey, outputs = study(lambda seed: seed * 16807 % 2147483647)
    assert "yet the model's results vary" in survey.space.warnings[0]
    assert survey.space.repeatable and len(set(outputs["y"])) == 60


def test_randomness_that_escapes_is_reported():
    space = study(lambda: random.random() + int.from_bytes(os.urandom(6)))[0].space
    assert not space.repeatable and "escapes capture" in space.warnings[0]


def test_state_that_leaks_is_named():
    class Clinic:
        waits = []  # noqa: RUF012

    def model():
        Clinic.waits.append(random.random())
        return np.mean(Clinic.waits)

    space = study(model)[0].space
    assert not space.repeatable and "Clinic.waits" in space.warnings[0]


def test_a_list_that_grows_and_is_read_is_named_although_the_replay_agrees():
    waits = []

    def model():
        waits.append(random.expovariate(1))
        return np.mean(waits) > 10

    assert "waits keeps the values of earlier runs" in study(model)[0].space.warnings[0]


def test_a_list_that_is_emptied_or_only_logged_to_is_harmless():
    waits, log = [], []

    def model():
        waits.clear()
        waits.extend(random.random() for _ in range(random.randint(1, 50)))
        log.append(np.mean(waits))
        return log[-1]

    assert not study(model)[0].space.warnings


def test_a_leak_that_shows_only_later_is_refused():
    stock = {"level": 0.0}

    def model():
        stock["level"] += random.random()
        return stock["level"] > 15

    with pytest.raises(AdvisorError, match=r"State leaks.*stock\.level"):
        study(model, count=100)


@DETAILS
def test_a_seed_from_the_clock_is_not_taken_for_a_constant(detail):
    survey, outputs = study(lambda: (random.Random(int(time.time())).random(), np.random.rand()), detail)
    assert len(set(outputs["y0"])) == 60 and len(survey.space.inputs) == 2
    assert "from the clock" in survey.space.notes[0]


def test_a_counter_that_does_not_reach_the_outputs_is_harmless():
    calls = []
    space = study(lambda: calls.append(1) or random.random())[0].space
    assert space.repeatable and not space.warnings


@pytest.mark.parametrize("budget", [2, 3, 4, 16])
@pytest.mark.parametrize(
    "inner", [seeds_stdlib, lambda: fixed_layout(None)["noise"], lambda: random.random() < 0.01]
)
def test_the_survey_counts_every_call_and_keeps_to_its_budget(inner, budget):
    calls = []
    survey = open_source(Experiment(lambda: calls.append(1) or inner())).survey(3, budget, lambda: False)
    assert survey.evaluations == len(calls) <= budget


def test_a_survey_in_a_hurry_stops_early():
    assert open_source(Experiment(lambda: random.random())).survey(3, 16, lambda: True).evaluations == 3


def by_id(make):
    return lambda: (key := random.randrange(300), make(key))


@DETAILS
@pytest.mark.parametrize(
    "make",
    [
        lambda key: np.random.default_rng(key).normal(),
        lambda key: np.random.default_rng([20240101, key]).normal(),
        lambda key: np.random.RandomState(10**9 + key).rand(),
        lambda key: random.Random(f"site {key}").random(),
    ],
)
def test_an_id_that_is_used_as_a_seed_keeps_its_numbers(make, detail):
    survey, outputs = study(by_id(make), detail)
    for found in (survey.outputs, outputs):
        assert found["y1"].tolist() == [make(int(key)) for key in found["y0"]]
    assert len(survey.space.inputs) == 1 and "small set" in survey.space.notes[0]


@DETAILS
@pytest.mark.parametrize("constant", [7, 1234567890])
@pytest.mark.parametrize("limit", [0.5, 3])
def test_a_constant_seed_in_a_branch_stays_fixed(constant, limit, detail):
    def sample(seed):
        return np.random.default_rng(seed).normal()

    def model(seed):
        layout = sample(constant) if random.expovariate(1) > limit else 0.0
        return layout, sample(seed)

    survey, outputs = study(model, detail, count=300)
    assert {*outputs["y0"], *survey.outputs["y0"]} == {0, sample(constant)}
    assert len(set(outputs["y1"])) == 300
    source = open_source(Experiment(model))
    alone = source.evaluate(survey.space, Request(3, survey.evaluations + 299, 1, detail)).outputs
    assert alone["y1"] == outputs["y1"][-1]


@pytest.mark.parametrize("seed", range(6))
def test_a_few_seeds_that_recur_by_chance_are_not_taken_for_one_constant(seed):
    source = open_source(Experiment(lambda seed: random.Random(seed % 3).random()))
    survey = source.survey(seed, 10, lambda: False)
    values = source.evaluate(survey.space, Request(seed, 10, 60, Detail.DRAWS)).outputs["y"]
    assert {*values, *survey.outputs["y"]} == {random.Random(key).random() for key in range(3)}


def test_a_counter_that_is_used_as_a_seed_is_still_replaced():
    counter = itertools.count()
    (survey, outputs), (_, again) = (study(lambda: random.Random(next(counter)).random()) for _ in range(2))
    assert np.array_equal(outputs["y"], again["y"]) and len(survey.space.inputs) == 1


def test_a_seed_that_is_repeated_in_a_branch_that_the_survey_missed_is_refused():
    def model(seed):
        first = np.random.default_rng(seed).normal()
        return first, np.random.default_rng(seed).normal() if first > 2.5 else first

    with pytest.raises(AdvisorError, match=r"one seed a second time.*CRUDE"):
        study(model, Detail.DRAWS, count=2000)
    outputs = study(model, Detail.SEEDED, count=2000)[1]
    assert np.array_equal(outputs["y0"], outputs["y1"]) and outputs["y0"].max() > 2.5


def test_a_seed_that_is_repeated_in_a_steered_run_stays_so():
    def model(seed):
        first = random.Random(seed).gauss(0, 1)
        return first, random.Random(seed).gauss(0, 1) if np.random.rand() < 0.02 else first

    survey, outputs = study(model, Detail.DRAWS, count=400)
    assert np.array_equal(outputs["y0"], outputs["y1"]) and "same seed" in survey.space.warnings[0]


@DETAILS
def test_a_run_that_returns_none_has_no_value(detail):
    _, outputs = study(lambda: None if (u := random.random()) < 0.3 else {"u": u}, detail, count=400)
    assert np.isnan(outputs["u"]).mean() == pytest.approx(0.3, abs=0.08) and np.nanmin(outputs["u"]) >= 0.3


def test_a_model_that_only_returns_none_is_refused():
    with pytest.raises(AdvisorError, match=r"None.*--output.*NaN"):
        study(lambda: random.seed(1))
