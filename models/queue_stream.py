"""The wait of one customer after another at one server (M/M/1), without end."""

import random


def queue_stream(rho=0.9):
    wait = 0.0
    while True:
        yield {"wait": wait}
        service = random.expovariate(1.0)
        gap = random.expovariate(rho)
        wait = max(0.0, wait + service - gap)
