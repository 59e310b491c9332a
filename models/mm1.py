"""The mean wait of the first customers at one server (M/M/1), in SimPy."""

import random

import simpy


def mm1(rho=0.9, customers=500):
    env = simpy.Environment()
    server = simpy.Resource(env, capacity=1)
    waits = []

    def customer():
        arrival = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrival)
            service = random.expovariate(1.0)
            yield env.timeout(service)

    def door():
        for _ in range(customers):
            gap = random.expovariate(rho)
            yield env.timeout(gap)
            env.process(customer())

    env.process(door())
    env.run()
    return {"wait": sum(waits) / len(waits)}
