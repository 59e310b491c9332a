"""An open queueing network: jobs are machined, then inspected, and some go back to be machined again.

`repair_shop` has gamma service times, so it has no formula. With exponential ones it is a Jackson network,
which does: `jackson_shop` simulates that twin, and `jackson_stay` gives its long-run mean stay.
"""

import random

import simpy

MEAN_GAP, MEAN_MACHINING, MEAN_INSPECTION, REWORK = 1.0, 0.5, 0.4, 0.2
JOBS = 300


def shop(shape):
    env = simpy.Environment()
    machine, bench = simpy.Resource(env), simpy.Resource(env)
    stays = []

    def job(counted, machined=False):
        start = env.now
        rework = True
        while rework:
            if not machined:
                with machine.request() as turn:
                    yield turn
                    machining = random.gammavariate(shape, MEAN_MACHINING / shape)
                    yield env.timeout(machining)
            with bench.request() as turn:
                yield turn
                inspection = random.gammavariate(shape, MEAN_INSPECTION / shape)
                yield env.timeout(inspection)
            rework = random.choices([0, 1], [1 - REWORK, REWORK])[0]
            machined = False
        if counted:
            stays.append(env.now - start)

    def arrivals():
        number = 0
        while len(stays) < JOBS:
            env.process(job(counted=number < JOBS))
            number += 1
            gap = random.expovariate(1 / MEAN_GAP)
            yield env.timeout(gap)

    # The first job finds queues drawn from the twin's long-run law, so the twin's formula holds throughout.
    for mean, machined in ((MEAN_MACHINING, False), (MEAN_INSPECTION, True)):
        while random.random() < mean / MEAN_GAP / (1 - REWORK):
            env.process(job(counted=False, machined=machined))
    env.process(arrivals())
    env.run()
    return {"stay": sum(stays) / JOBS}


def repair_shop():
    return shop(shape=1.5)


def jackson_shop():
    return shop(shape=1)


def jackson_stay(gap, machining, inspection, rework):
    visits = 1 / (1 - rework)
    return sum(visits * mean / (1 - visits * mean / gap) for mean in (machining, inspection))
