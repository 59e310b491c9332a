"""The mean stay at a clinic with triage, an X-ray for some, and a doctor."""

import random

import simpy

WARM_UP = 120  # minutes
CLOSING = 1080


def clinic(doctors=3, nurses=2, machines=1, mean_gap=5.0):
    env = simpy.Environment()
    triage = simpy.Resource(env, capacity=nurses)
    xray = simpy.Resource(env, capacity=machines)
    surgery = simpy.Resource(env, capacity=doctors)
    stays = []

    def patient():
        arrival = env.now
        with triage.request() as turn:
            yield turn
            assessment = random.triangular(3, 14, 6)
            yield env.timeout(assessment)
        if random.random() < 0.3:
            with xray.request() as turn:
                yield turn
                scan = random.lognormvariate(2.3, 0.5)
                yield env.timeout(scan)
        with surgery.request() as turn:
            yield turn
            consultation = random.lognormvariate(2.4, 0.6)
            yield env.timeout(consultation)
        if arrival > WARM_UP:
            stays.append(env.now - arrival)

    def door():
        while True:
            gap = random.expovariate(1 / mean_gap)
            yield env.timeout(gap)
            env.process(patient())

    env.process(door())
    env.run(until=CLOSING)
    return {"stay": sum(stays) / len(stays)}
