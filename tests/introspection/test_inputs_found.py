"""The inputs that a survey finds: how they are told apart, named and cut into intervals."""

import copy
import functools
import json
import math
import pickle
import random
import statistics
import tempfile
import types

import networkx as nx
import numpy as np
import pytest
import simpy
from scipy import stats

from advisor.experiments.examples import example
from advisor.experiments.experiment import Experiment
from advisor.introspection.sources import open_source
from advisor.space.source import Detail, Request


def inputs_of(model, budget=6, seed=3):
    """By name, after checking that draws reach the inputs as the survey saw them do."""
    source = open_source(model if isinstance(model, Experiment) else Experiment(model))
    space = source.survey(seed, budget, lambda: False).space
    draws = source.evaluate(space, Request(seed, budget, 8, Detail.DRAWS)).draws
    assert all(draws[item.key].counts.any() for item in space.inputs) and not space.warnings
    return {item.name: item for item in space.inputs}


class Exponential:
    def __init__(self, mean, seed):
        self.mean, self.rng = mean, np.random.default_rng(seed)

    def sample(self, size=None):
        return self.rng.exponential(self.mean, size=size)


class Station:
    def __init__(self, name, mean):
        self.name, self.mean, self.served = name, mean, 0

    def serve(self):
        self.served += 1
        duration = -self.mean * math.log(random.random())
        return duration


def exponential(mean):
    return -mean * math.log(random.random())


def test_the_bank():
    found = inputs_of(example("bank"), budget=4)
    first = next(iter(found.values()))
    assert (first.name, first.initial, first.coordinates) == ("tellers", True, 1)
    assert first.cuts == pytest.approx((0.05, 0.2))
    assert first.labels == ("tellers = 1", "tellers = 2", "tellers = 3")
    assert len(found) == 4 and found["service"].mean == 2 and found["gap"].mean is None


def test_wrapper_objects_are_told_apart_by_their_callers():
    def model(seed):
        arrivals, services = Exponential(2, seed), Exponential(2, seed + 1)
        clock = 0.0
        while clock < 30:
            clock += arrivals.sample()
            clock += services.sample()
        return clock

    assert set(inputs_of(model)) == {"arrivals", "services"}


def test_a_helper_function_is_told_apart_by_its_callers():
    def model():
        clock = 0.0
        while clock < 30:
            gap = exponential(2)
            service = exponential(1)
            clock += gap + service
        return clock

    assert set(inputs_of(model)) == {"gap", "service"}


def test_two_ways_to_one_distribution_are_one_input():
    def model():
        till, clock = Station("till", 1), 0.0
        while clock < 30:
            clock += till.serve() if clock % 2 < 1 else 2 * till.serve()
        return clock

    assert len(inputs_of(model)) == 1


def test_objects_in_a_loop_are_told_apart_by_an_attribute():
    def model():
        stations, clock = [Station("cut", 1), Station("weld", 1)], 0.0
        while clock < 40:
            clock += sum(station.serve() for station in stations)
        return clock

    assert set(inputs_of(model)) == {"duration[cut]", "duration[weld]"}


def test_tasks_in_a_loop_are_told_apart_by_their_parameters():
    def model():
        durations = [random.triangular(1, high) for high in (3, 5, 9)]
        return max(durations)

    found = inputs_of(model)
    assert [found[f"durations[{number}]"].mean for number in range(3)] == [2, 3, 5]


def test_a_rate_that_changes_at_every_draw_is_one_input():
    def model():
        clock, rate = 0.0, 1.0
        while clock < 40:
            step = random.expovariate(rate)
            clock, rate = clock + step, 1 + step
        return clock

    (item,) = inputs_of(model).values()
    assert (item.name, item.mean, item.coordinates, item.initial) == ("step", None, 0, False)


def test_a_library_that_draws_is_captured():
    (item,) = inputs_of(lambda: nx.gnp_random_graph(6, 0.3).number_of_edges()).values()
    assert (item.coordinates, item.cuts) == (15, (0.3,))


def test_coordinates_go_to_steady_inputs_smallest_first():
    def model(rng):
        large, grid = rng.random(900), rng.normal(size=(3, 4))
        medium, other = rng.random(350), rng.random(500)
        return large.sum() + grid.sum() + medium.sum() + other.sum()

    found = inputs_of(model)
    assert {name: item.coordinates for name, item in found.items()} == {
        "grid": 12, "medium": 350, "other": 400, "large": 262
    }  # fmt: skip
    assert found["grid"].shape == (3, 4)


def chain():
    u = random.random()
    if u < 0.8:
        tellers = 3
    elif u < 0.95:
        tellers = 2
    else:
        tellers = 1
    return tellers


def expression():
    u = random.uniform(0, 100)
    tellers = 1 if u > 95 else 2 if u > 80 else 3
    return tellers


def pick_tellers():
    u = np.random.rand()
    if u < 0.8:
        return 3
    if u < 0.95:
        return 2
    return 1


def returned():
    tellers = pick_tellers()
    return tellers


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", [chain, expression, returned])
def test_a_chain_of_thresholds_is_learned_whole(model, seed):
    item = inputs_of(model, budget=5, seed=seed)["tellers"]
    assert item.initial and item.cuts == pytest.approx((0.8, 0.95))
    assert item.labels == ("tellers = 3", "tellers = 2", "tellers = 1")


@pytest.mark.parametrize(
    ("model", "cuts"),
    [
        (lambda: random.uniform(0, 1) < 0.3, [0.3]),
        (lambda: 100 * random.random() < 30, [0.3]),
        (lambda: 1 - random.random() >= 0.3, [0.7]),
        (lambda: random.randint(0, 1000) <= 578, [579 / 1001]),
        (lambda: random.randrange(50) == 7, [0.14, 0.16]),
        (lambda rng: rng.integers(100) > 29, [0.3]),
        (lambda: random.randint(1, 4), [0.25, 0.5, 0.75]),
        (lambda: stats.bernoulli.rvs(0.3), [0.7]),
        (lambda: random.random() < random.gauss(0.5, 0.1), []),
    ],
)
def test_cuts_are_exact(model, cuts):
    item = next(iter(inputs_of(model).values()))
    assert item.cuts == pytest.approx(cuts, abs=1e-12)
    assert len(item.labels) == (len(cuts) + 1 if cuts else 0)


def test_the_numbers_that_take_notes_behave_as_plain_ones():
    def model(rng):
        x, k, j = random.random(), random.randint(0, 99), rng.integers(50)
        assert statistics.mean([x, x]) <= x and statistics.mean([k, k]) == k
        assert json.loads(json.dumps([x, k])) == copy.deepcopy([x, k]) == pickle.loads(pickle.dumps([x, k]))
        assert np.arange(100)[k] == {k: k}[int(k)] and j.item() == len(range(j))
        assert (x < np.array([0, 1])).tolist() == [False, True] and str(k) == str(int(k))
        return x

    assert list(inputs_of(model)) == ["x", "k", "j"]


def test_a_call_that_is_captured_only_inside_belongs_to_the_model():
    def model():
        with tempfile.TemporaryDirectory():
            picked = random.choices([1, 2], iter([1, 1]))
        return picked[0]

    assert list(inputs_of(model)) == ["picked"]


def test_generators_are_found_wherever_the_model_keeps_them():
    holder = types.SimpleNamespace(draw=functools.partial(random.gauss, 0, 1), rvs=stats.expon.rvs)
    generators = {"spare": [np.random.RandomState(1)]}

    def model(given, uniform=random.random):
        return holder.draw() + holder.rvs() + generators["spare"][0].rand() + given.normal() + uniform()

    assert len(inputs_of(Experiment(model, params={"given": np.random.default_rng(1)}))) == 5


def test_a_long_run_is_counted_from_a_sample_of_its_draws():
    (item,) = inputs_of(lambda: sum(random.random() for _ in range(10_000)), budget=3).values()
    assert item.draws == pytest.approx(10_000, rel=0.02) and item.coordinates == 400


def test_a_wide_discrete_law_is_merged_to_a_few_intervals():
    (item,) = inputs_of(lambda rng: rng.poisson(25)).values()
    assert 5 <= len(item.cuts) <= 10
    assert np.isclose(np.array(item.cuts)[:, None], stats.poisson.cdf(np.arange(60), 25)).any(axis=1).all()


def test_a_run_without_a_value_gives_nan_and_printing_is_silenced(capsys):
    def model():
        print("running")
        return {"wait": math.nan if random.random() < 0.5 else 1.0}

    source = open_source(Experiment(model))
    space = source.survey(3, 6, lambda: False).space
    waits = source.evaluate(space, Request(3, 6, 40)).outputs["wait"]
    assert space.repeatable and 0 < np.isnan(waits).sum() < 40
    assert capsys.readouterr().out == ""


def test_a_draw_that_no_variable_holds_is_named_for_its_function_and_role():
    def model():
        env = simpy.Environment()
        line, xray = simpy.Resource(env), simpy.Resource(env)
        counts = types.SimpleNamespace(balked=0)

        def caller():
            if len(line.queue) < 9 and random.random() < 0.3:
                counts.balked += 1
                return
            with line.request() as turn:
                res = yield turn | env.timeout(random.uniform(2, 8))
            if random.random() < 0.5:
                with xray.request() as turn:
                    scan = max(0.0, random.gauss(3, 1))
                    yield env.timeout(scan)
            record = types.SimpleNamespace(age=random.gauss(50, 9), answered=turn in res)
            return record

        for _ in range(20):
            env.process(caller())
        env.run()
        return env.now

    assert set(inputs_of(model)) == {"caller.balked", "caller.timeout", "caller.xray", "scan", "age"}


def test_parts_of_a_result_that_are_not_numbers_are_noted():
    def notes(model):
        return open_source(Experiment(model)).survey(0, 4, lambda: False).space.notes

    (note,) = notes(lambda: {"wait": random.random(), "log": [1, 2], "label": "a", "late": None})
    assert "left out: log, label." in note
    assert not notes(lambda: {"wait": random.random()})


def test_elapsed_computer_time_is_not_a_state():
    ticks = iter(np.random.default_rng(0).random(5000).tolist())  # like a timer, it goes on through a repeat

    def model():
        level = elapsed = 0.0
        for _ in range(60):
            step = random.expovariate(1.0)
            level = max(0.0, level + step - 1.1)
            elapsed += next(ticks)
        return level

    assert set(inputs_of(model)["step"].states) == {"level", "step"}
