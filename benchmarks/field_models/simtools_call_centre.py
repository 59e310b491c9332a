"""A call centre in SimPy, with sim-tools' distribution classes and a spawned seed for each."""

import numpy as np
import simpy
from sim_tools.distributions import Bernoulli, Exponential, Triangular, Uniform


def simtools_call_centre(seed=None):
    seeds = np.random.SeedSequence(seed).spawn(4)
    arrivals = Exponential(2.0, random_seed=seeds[0])
    calls = Triangular(5.0, 7.0, 10.0, random_seed=seeds[1])
    callbacks = Bernoulli(0.4, random_seed=seeds[2])
    advice = Uniform(10.0, 20.0, random_seed=seeds[3])
    env = simpy.Environment()
    operators, nurses = simpy.Resource(env, 4), simpy.Resource(env, 4)
    stays = []

    def caller():
        start = env.now
        with operators.request() as turn:
            yield turn
            yield env.timeout(calls.sample())
        if callbacks.sample():
            with nurses.request() as turn:
                yield turn
                yield env.timeout(advice.sample())
        stays.append(env.now - start)

    def line():
        while True:
            yield env.timeout(arrivals.sample())
            env.process(caller())

    env.process(line())
    env.run(until=480)
    return {"stay": np.mean(stays)}
