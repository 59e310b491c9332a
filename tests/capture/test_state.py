import json
import random
import sys
import time
from collections import deque

import numpy as np
import pytest
import simpy

from advisor.capture.state import StateSurvey
from advisor.capture.state_watch import Binder, Watch

# The survey looks no further up the stack than the advisor's own frames.
call = eval("lambda model, draw: model(draw)", {"__name__": "advisor.stand_in"})


def run(model, hook, seed):
    rng = random.Random(seed)

    def draw():
        hook(sys._getframe(1))
        return rng.expovariate(1.0)

    return call(model, draw)


def survey(model):
    states = StateSurvey()
    for seed in range(6):
        run(model, lambda frame: states.observe("x", frame), seed)
        states.next_run()
    return Watch.from_json(json.loads(json.dumps(states.choose(["x"]).to_json())))


def read(model, watch):
    """The model's result, and each watched state at each draw."""
    readers, readings = [], []

    def hook(frame):
        if not readers:
            readers.append(Binder(watch).bind(frame))
        readings.extend(readers[0](frame))

    result = run(model, hook, seed=99)
    return result, dict(zip(watch.names, watch.columns(readings).T.tolist(), strict=True))


def shop(draw):
    env = simpy.Environment()
    desk = simpy.Resource(env)
    truth = []

    def customer():
        with desk.request() as turn:
            yield turn
            yield env.timeout(0.9)

    def door():
        while True:
            truth.append((env.now, len(desk.queue) + desk.count))
            yield env.timeout(draw())
            env.process(customer())

    env.process(door())
    env.run(until=100)
    return truth


def test_finds_simpy_clock_and_queue():
    watch = survey(shop)
    truth, states = read(shop, watch)
    assert watch.names == ("env.now", "number at desk")
    assert watch.clock == 0
    assert list(zip(*states.values(), strict=True)) == truth


def test_reads_locals_above_a_wrapper_and_takes_times_relative_to_the_clock():
    def model(draw):
        def sample():
            return draw()

        t = free = 0.0
        truth = []
        for _ in range(200):
            free = max(free, t) + 0.8
            truth.append(free - t)
            t += sample()
        return truth

    truth, states = read(model, survey(model))
    assert states["free less the clock"] == pytest.approx(truth)


def test_drops_constants_duplicates_seeds_timers_and_leaks():
    class Outlives:
        calls = 0
        drift = 0.0

    def model(draw):
        fixed, seed, started = 3, id(object()) % 1000, time.perf_counter()
        level = twice = 0.0
        for _ in range(100):
            step = draw()
            Outlives.calls += 1
            Outlives.drift = 0.5 * Outlives.drift + step % 0.3
            level = max(0.0, level + step - 1.1)
            twice = 2 * level
        return fixed, seed, started, twice

    assert set(survey(model).names) == {"level", "step"}


def test_reading_runs_none_of_the_models_code():
    touched = []

    class Line(deque):
        def __len__(self):
            touched.append("len")
            return 0

        def __iter__(self):
            touched.append("iter")
            return iter(())

    class Amount:
        def __float__(self):
            touched.append("float")
            return 0.0

    class Store:
        __slots__ = ("__dict__", "stock")

        def __getattribute__(self, name):
            touched.append(name)

        @property
        def size(self):
            touched.append("size")

    def model(draw):
        store, line, odd = Store(), Line(), 0.0
        store.stock = store.heat = 0.0
        for k in range(100):
            step = draw()
            store.stock, store.heat = step % 0.37, step % 0.11
            odd = Amount() if k == 97 else step % 0.23
            line.append(odd) if step > 0.5 else line.clear()

    _, states = read(model, survey(model))
    assert {"length of line", "store.stock", "store.heat", "odd"} <= set(states)
    assert max(states["length of line"]) > 1
    assert not touched


def test_an_array_is_read_as_it_was_at_the_draw():
    def model(draw):
        levels, truth = np.zeros(2), []
        for _ in range(50):
            truth.append(levels[1])
            levels[1] = draw()
        return truth

    truth, states = read(model, survey(model))
    assert states["levels[1]"] == truth


def test_what_is_missing_or_not_a_finite_number_reads_as_zero():
    watch = survey(shop)
    assert read(lambda draw: draw(), watch)[1] == {"env.now": [0.0], "number at desk": [0.0]}
    assert watch.columns([np.nan, None, 2, 10**400, "a", np.inf]).tolist() == [[0, 2], [0, 0]]
    assert watch.columns([1.5, 200, 100, 2, 300, 1]).tolist() == [[1.5, 300], [2, 301]]
    assert watch.columns([]).shape == (0, 2)


def test_names_in_a_saved_watch_are_only_ever_keys(capsys):
    def model(draw):
        draw()

    text = "x'), print('ran'), ('"
    probes = [[model.__qualname__, scope, [text, text], 0, False] for scope in ("local", "global")]
    watch = Watch.from_json({"names": [text], "clock": None, "probes": probes, "sums": [[[0, 1], [1, 1]]]})
    assert read(model, watch)[1] == {text: [0.0]}
    assert not capsys.readouterr().out


def test_an_input_that_was_never_seen_has_no_states():
    assert StateSurvey().choose(["x"]).names == ()
