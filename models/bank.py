"""A day at a bank whose customers balk at a long queue (Nelson 1985)."""

import random

import simpy

OPENING = 15  # minutes after 9:45, when the first customers may turn up
PERIODS = [(75, 0.5), (255, 1.0), (315, 0.5)]  # (end, arrivals per minute); the door closes at the last


def bank():
    tellers = random.choices([1, 2, 3], weights=[0.05, 0.15, 0.80])[0]
    env = simpy.Environment()
    counter = simpy.Resource(env, capacity=tellers)
    served = arrived = balked = 0

    def closed_window():
        with counter.request():
            yield env.timeout(OPENING)

    def customer():
        nonlocal served, balked
        ahead = len(counter.queue)
        if ahead > 5 and random.random() < (ahead - 5) / 5:
            balked += 1
            return
        with counter.request() as turn:
            yield turn
            service = random.gammavariate(2, 1.0)
            yield env.timeout(service)
        served += 1

    def door():
        nonlocal arrived
        for end, rate in PERIODS:
            while True:
                gap = random.expovariate(rate)
                if env.now + gap >= end:
                    break
                yield env.timeout(gap)
                arrived += 1
                env.process(customer())
            # Exponential gaps have no memory, so the wait can start afresh at the new rate.
            yield env.timeout(end - env.now)

    for _ in range(tellers):
        env.process(closed_window())
    env.process(door())
    env.run()
    return {"served": served, "arrived": arrived, "balked": balked, "tellers": tellers}
