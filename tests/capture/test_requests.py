"""The contract of a source: what a request returns, and what it leaves behind."""

import json
import random
import subprocess
import sys
import threading
from dataclasses import replace
from random import expovariate
from random import random as next_uniform

import cloudpickle
import numpy as np
import pytest
from numpy.random import default_rng, normal
from scipy import stats

from advisor.errors import AdvisorError, ModelError
from advisor.experiments.experiment import Experiment
from advisor.introspection.sources import open_source
from advisor.space.source import Detail, Request

AT_IMPORT = np.random.default_rng(11)
OWN = random.Random(5)


def mixed(rng):
    level = random.choice([1, 2, 3])
    total = 0.0
    while total < 4:
        total += expovariate(level) + 0.1 * next_uniform()
    weights = AT_IMPORT.gamma(2, size=level)
    noise = normal() + default_rng().random() + OWN.gauss(0, 1) + rng.exponential() + stats.norm.rvs()
    return {"total": total, "rest": weights.sum() + noise + np.random.dirichlet([1, 2])[0]}


def tiny():
    return random.gauss(0, 1) + random.randint(1, 6) + random.gammavariate(0.5, 1)


def surveyed(model, **options):
    source = open_source(Experiment(model, **options))
    return source, source.survey(3, 6, lambda: False).space


@pytest.mark.parametrize("model", [mixed, tiny])
@pytest.mark.parametrize("detail", Detail)
def test_results_do_not_depend_on_how_requests_are_split(model, detail):
    source, space = surveyed(model)
    whole = source.evaluate(space, Request(7, 10, 30, detail))
    parts = [
        source.evaluate(space, Request(7, start, n, detail)) for start, n in ((10, 1), (11, 20), (31, 9))
    ]
    for name, column in whole.outputs.items():
        assert len(set(column)) == 30
        assert np.array_equal(column, np.concatenate([part.outputs[name] for part in parts]))
    for key, draws in whole.draws.items():
        for field in ("counts", "uniforms", "values", "centred", "state"):
            joined = np.concatenate([getattr(part.draws[key], field) for part in parts])
            assert np.array_equal(getattr(draws, field), joined)


def test_outputs_are_the_same_from_streams_up_and_every_generator_is_an_input():
    source, space = surveyed(mixed)
    assert space.repeatable and not space.warnings and len(space.inputs) == 9
    results = [source.evaluate(space, Request(7, 0, 20, detail)) for detail in list(Detail)[1:]]
    assert all(np.array_equal(item.outputs["rest"], results[0].outputs["rest"]) for item in results)
    for item in space.inputs:
        draws = results[-1].draws[item.key]
        assert draws.counts.min() >= 1
        assert draws.state.shape == (draws.counts.sum(), len(item.states))


@pytest.mark.parametrize("detail", [Detail.SEEDED, Detail.STREAMS])
def test_a_cheap_model_keeps_its_mean_and_variance(detail):
    source, space = surveyed(tiny)
    y = source.evaluate(space, Request(7, 0, 20_000, detail)).outputs["y"]
    assert y.mean() == pytest.approx(4.0, abs=0.06)
    assert y.var() == pytest.approx(1 + 35 / 12 + 0.5, rel=0.04)


def test_supplied_uniforms_replace_only_their_coordinates():
    def model(a):
        first, second, third = (random.random() for _ in range(3))
        return {"a": a, "first": first, "second": second, "third": third}

    source, space = surveyed(model, inputs={"a": stats.uniform(0, 10)})
    uniforms = np.array([[0.1, 0.2], [0.3, 0.4]])
    free = source.evaluate(space, Request(7, 0, 2, Detail.DRAWS))
    forced = source.evaluate(space, Request(7, 0, 2, Detail.DRAWS, np.array([2, 0]), uniforms))
    assert forced.outputs["second"].tolist() == [0.1, 0.3]
    assert forced.outputs["a"].tolist() == [2, 4]
    assert np.array_equal(forced.outputs["third"], free.outputs["third"])
    assert forced.draws[space.inputs[1].key].uniforms[[1, 4]].tolist() == [0.1, 0.3]


def test_like_named_inputs_share_uniforms_across_scenarios():
    def short(rate):
        service = [random.expovariate(rate) for _ in range(3)]
        return service[2] * rate

    def long():
        extra = random.random()
        service = np.random.exponential(size=200)
        return service[2] + 0 * extra

    results = [
        source.evaluate(space, Request(7, 0, 5, Detail.STREAMS)).outputs["y"]
        for source, space in (surveyed(short, params={"rate": 2}), surveyed(long))
    ]
    assert results[0] == pytest.approx(results[1])


def test_another_process_gives_identical_numbers():
    names = {"__name__": "__main__"}
    text = (
        "from random import gauss, random\nfrom numpy.random import rand, default_rng\nG = default_rng(1)\n"
    )
    exec(text + "def model(): return gauss(0, 1) + random() + rand() + G.random()", names)
    source, space = surveyed(names["model"])
    space = replace(space, layout=json.loads(json.dumps(space.layout)))
    requests = [Request(7, 0, 4, detail) for detail in (Detail.SEEDED, Detail.STATE)]
    code = (
        "import pickle, sys; source, space, requests = pickle.load(sys.stdin.buffer);"
        "print([source.evaluate(space, item).outputs['y'].tolist() for item in requests])"
    )
    sent = cloudpickle.dumps((source, space, requests))
    answer = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, check=True)
    assert json.loads(answer.stdout) == [
        source.evaluate(space, item).outputs["y"].tolist() for item in requests
    ]


def snapshot():
    holders = (random, random.Random, random._inst, np.random, np.random.mtrand, threading.Thread)
    names = [dict(vars(holder)) for holder in (*holders, stats.rv_continuous.__mro__[1])]
    states = random.getstate(), repr(np.random.get_state()), AT_IMPORT.bit_generator.state, OWN.getstate()
    return names, states, expovariate, next_uniform, normal, default_rng, id(AT_IMPORT)


@pytest.mark.parametrize("detail", Detail)
@pytest.mark.parametrize("inner", [mixed, lambda rng: tiny()])
def test_patches_are_gone_and_generators_restored_also_after_a_failure(inner, detail):
    broken = []

    def model(rng):
        result = inner(rng)
        return 1 / 0 if broken else result

    before = snapshot()
    source, space = surveyed(model)
    source.evaluate(space, Request(7, 0, 3, detail))
    assert snapshot() == before
    broken.append(True)
    with pytest.raises(ModelError, match="ZeroDivisionError") as failure:
        source.evaluate(space, Request(7, 40, 3, detail))
    assert snapshot() == before
    assert failure.value.replication == 40
    assert "1 / 0" in failure.value.trace
    assert failure.value.trace.count("File ") == 1


@pytest.mark.parametrize("draw", [lambda x: random.gammavariate(x, 1), lambda x: np.random.normal(0, x)])
def test_bad_parameters_raise_what_the_generator_raises(draw):
    values = [1.0]
    source, space = surveyed(lambda: [draw(x) for x in values][-1])
    values.append(-1.0)
    with pytest.raises(ModelError, match=r"ValueError: (gammavariate: alpha|scale < 0)"):
        source.evaluate(space, Request(7, 0, 1, Detail.DRAWS))


def test_a_name_bound_during_a_capture_works_after_it():
    kept = []
    source, space = surveyed(
        lambda: kept.append((random.uniform, np.random.default_rng())) or random.random()
    )
    source.evaluate(space, Request(7, 0, 1, Detail.STREAMS))
    uniform, generator = kept[-1]
    assert len({uniform(0, 1), uniform(0, 1), generator.random(), generator.random()}) == 4


def test_a_draw_that_the_survey_never_saw_is_random_and_repeatable():
    rare = []
    source, space = surveyed(lambda: random.random() * 0 + (random.gauss(0, 1) if rare else 0))
    rare.append(True)
    first, second = (source.evaluate(space, Request(7, 0, 50, Detail.DRAWS)).outputs["y"] for _ in range(2))
    assert len(set(first)) == 50 and np.array_equal(first, second)


def test_draws_in_a_worker_thread_are_captured():
    def model():
        results = []
        worker = threading.Thread(target=lambda: results.append(random.random()))
        worker.start()
        worker.join()
        return results[0]

    source, space = surveyed(model)
    request = Request(7, 0, 1, Detail.STREAMS, np.array([0]), np.array([[0.25]]))
    assert source.evaluate(space, request).outputs["y"] == [0.25]


def test_a_capture_inside_a_model_is_refused():
    with pytest.raises(AdvisorError, match="inside a model"):
        surveyed(lambda: surveyed(tiny))


def test_captures_in_two_threads_take_turns():
    source, space = surveyed(mixed)
    request, results = Request(7, 0, 40, Detail.STREAMS), []
    threads = [
        threading.Thread(target=lambda: results.append(source.evaluate(space, request))) for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    expected = source.evaluate(space, request).outputs["rest"]
    assert [np.array_equal(item.outputs["rest"], expected) for item in results] == [True] * 3
