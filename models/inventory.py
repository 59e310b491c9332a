"""The cost per period of an (s, S) inventory policy (Koenig and Law 1985, as in Yang and Nelson 1989)."""

import numpy as np

MEAN_DEMAND = 25
ORDER_COST, UNIT_COST, HOLDING_COST, SHORTAGE_COST = 32, 3, 1, 5


def inventory(s=20, S=40, periods=30, seed=None):
    rng = np.random.default_rng(seed)
    demands = rng.poisson(MEAN_DEMAND, size=periods)
    level, cost = S, 0
    for demand in demands.tolist():
        if level < s:
            cost += ORDER_COST + UNIT_COST * (S - level)
            level = S
        level -= demand
        cost += HOLDING_COST * level if level >= 0 else SHORTAGE_COST * -level
    return {"cost": cost / periods}
