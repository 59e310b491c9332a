"""The same queue as mm1, by Lindley's recursion in a plain loop."""

import random


def lindley(rho=0.9, customers=500):
    wait = total = 0.0  # the first customer finds the server free
    for _ in range(customers - 1):
        service = random.expovariate(1.0)
        gap = random.expovariate(rho)
        wait = max(0.0, wait + service - gap)
        total += wait
    return {"wait": total / customers}
