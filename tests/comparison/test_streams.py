import random

import numpy as np
import pytest
import simpy
from scipy import stats

from advisor import Experiment, compare
from advisor.capture.uniforms import Tape
from advisor.introspection.pairing import keyed_by_entity, matched, stream_of
from advisor.introspection.sources import open_source
from advisor.space.source import Detail, Request


def shop(sorters=1, customers=30):
    """With several sorters, customers overtake one another before the till."""
    env, bills = simpy.Environment(), {}
    sorting = simpy.Resource(env, sorters)

    def pay(number):
        bill = random.expovariate(1)
        bills[number] = bill
        yield env.timeout(0)

    def customer(number):
        with sorting.request() as turn:
            yield turn
            delay = random.expovariate(1)
            yield env.timeout(delay)
        yield env.process(pay(number))

    for number in range(customers):
        env.process(customer(number))
    env.run()
    return sum(bill * (number % 2) for number, bill in bills.items())


def surveyed(model, runs=4, **params):
    source = open_source(Experiment(model, params=params))
    return source, source.survey(0, runs, lambda: False).space


def test_draws_follow_their_entities_where_the_order_changes():
    found = compare(shop, {1: {"sorters": 1}, 5: {"sorters": 5}}, minimize="y", n=20, seed=1).to_dict()
    assert {item["name"]: item["by_entity"] for item in found["inputs"]} == {"delay": False, "bill": True}
    assert found["tied"]


def test_keyed_draws_are_independent_uniforms_and_are_recorded():
    source, space = surveyed(shop, sorters=3)
    space, plain = keyed_by_entity(space, ["bill", "delay"]), simpy.Process.__init__
    whole = source.evaluate(space, Request(1, 0, 40, Detail.DRAWS))
    bills = whole.draws["bill"]
    assert len(set(bills.uniforms)) == bills.counts.sum() == 1200
    assert stats.kstest(bills.uniforms, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(bills.uniforms, whole.draws["delay"].uniforms)[0, 1]) < 0.1
    assert stats.expon.cdf(bills.values) == pytest.approx(bills.uniforms)
    assert source.evaluate(space, Request(1, 7, 1, Detail.STREAMS)).outputs["y"] == whole.outputs["y"][7]
    assert simpy.Process.__init__ is plain


def test_one_uniform_is_that_of_the_tape():
    tape = Tape(Request(1, 5, 3), "x")
    assert [tape.uniform_at(2, 0, k) for k in range(4)] == tape.take(4)[2].tolist()


def test_extra_draws_of_one_input_shift_no_other_and_are_reported():
    def model(warm_up):
        idle = [random.normalvariate(0, 1) for _ in range(warm_up)]
        service = random.gammavariate(2, 1)
        return service + len(idle)

    found = compare(model, {"a": {"warm_up": 2}, "b": {"warm_up": 4}}, minimize="y", n=20, seed=1)
    assert found.differences()["b", "a"].value == pytest.approx(2)
    assert "share only 50% of the draws of idle" in " ".join(str(found).split())


def test_different_functions_are_matched_by_name_and_then_by_law():
    def first():
        gap = random.expovariate(1)
        size = random.gauss(0, 1)
        return gap + size

    def second():
        weight = np.random.normal(0, 1)
        gap = np.random.exponential(1)
        return weight + gap + 0.01

    found = compare({"first": first, "second": second}, minimize="y", n=20, seed=1)
    assert found.differences()["second", "first"].value == pytest.approx(0.01)


def test_two_inputs_of_one_scenario_never_share_a_stream():
    def one():
        a = random.random()
        return a

    def three():
        b = random.random()
        a = random.random()
        c = random.random()
        return a + b + c

    spaces = matched([surveyed(model)[1] for model in (one, three, one)])
    streams = [[stream_of(space, item.key) for item in space.inputs] for space in spaces]
    assert streams == [["a"], ["b", "a", "c"], ["a"]]


def test_a_rare_draw_is_shared_though_one_survey_missed_it():
    def model(chance):
        if random.random() < chance:
            loss = random.expovariate(1)
            return loss
        return 0.0

    (often, seen), (seldom, unseen) = surveyed(model, chance=1), surveyed(model, runs=2, chance=0.02)
    assert len(unseen.inputs) == 1
    seen, unseen = matched([seen, unseen])
    request = Request(1, 0, 500, Detail.STREAMS)
    always, rarely = often.evaluate(seen, request).outputs["y"], seldom.evaluate(unseen, request).outputs["y"]
    assert rarely.any() and (rarely == always)[rarely > 0].all()
