"""One long run: gain over plain batch means, and coverage after the advisor chose and stopped by itself."""

import math
import random

import numpy as np
import simpy
from common import commonest, coverage, first, heading, main, over_seeds, row, squared_error
from scipy import stats

from advisor import Experiment, advise, example

QUEUE = example("queue_stream").model


def wait_variance(rho):
    """n times the variance of the mean of n waits, for large n (Daley 1968)."""
    return rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4


def autoregression(rng):
    x = 100.0
    while True:
        x = 1 + 0.9 * x + rng.normal()
        yield x


def lognormal_service():
    wait = 0.0
    while True:
        yield wait
        wait = max(0.0, wait + random.lognormvariate(-0.5, 1) - random.expovariate(0.8))


def tandem():
    env, done = simpy.Environment(), []
    front, back = simpy.Resource(env), simpy.Resource(env)

    def customer():
        arrived = env.now
        with front.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1.0))
        with back.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1.2))
        done.append(env.now - arrived)

    def arrivals():
        while True:
            yield env.timeout(random.expovariate(0.8))
            env.process(customer())

    env.process(arrivals())
    while True:
        while not done:
            env.step()
        yield done.pop()


def inventory(rng):
    stock = 60
    while True:
        ordered = stock < 20
        stock = (60 if ordered else stock) - rng.poisson(8)
        yield 30 * ordered + max(stock, 0) + 10 * max(-stock, 0)


def inventory_cost():
    levels = np.arange(-40, 61)
    moves = stats.poisson.pmf(np.where(levels < 20, 60, levels)[:, None] - levels, 8)
    chances = np.linalg.matrix_power(moves, 4096)[-1]
    return float(chances @ (30 * (levels < 20) + np.maximum(levels, 0) + 10 * np.maximum(-levels, 0)))


def queue(rho, estimate="wait"):
    return Experiment(QUEUE, params={"rho": rho}, estimate=estimate, steady_state=True)


MODELS = {
    "M/M/1 wait, ρ = 0.9": (queue(0.9), 9.0),
    "M/M/1 P(wait > 30), ρ = 0.9": (queue(0.9, "P(wait > 30)"), 0.9 * math.exp(-3)),
    "M/M/1 P(empty), ρ = 0.9": (queue(0.9, "P(wait == 0)"), 0.1),
    "M/G/1 wait, lognormal service": (Experiment(lognormal_service, steady_state=True), 2 * math.e),
    "AR(1), started far out": (Experiment(autoregression, steady_state=True), 10.0),
    "Tandem queue in SimPy": (Experiment(tandem, steady_state=True), 7.5),
    "(s, S) inventory cost": (Experiment(inventory, steady_state=True), inventory_cost()),
}


def one(name, arguments, seed):
    advice = advise(MODELS[name][0], **arguments, seed=seed)
    return advice.technique, advice.result.replications, advice.result.converged, first(advice.result)


def headline():
    """Mean wait of M/M/1 at ρ = 0.9 from 200,000 customers, against the exact variance of their mean"""
    heading("Technique", "Seeds", "Crude variance / squared error", "Stated ratio", "Half-width", "Coverage")
    for use, seeds in [(None, 80), ("CRUDE", 20)]:
        arguments = {"n": 200_000, "use": use}
        techniques, _, _, estimates = zip(*over_seeds(one, seeds, next(iter(MODELS)), arguments), strict=True)
        row(
            commonest(techniques),
            len(estimates),
            wait_variance(0.9) / 200_000 / squared_error(estimates, 9.0),
            float(np.median([estimate.variance_ratio for estimate in estimates])),
            float(np.median([estimate.half_width for estimate in estimates])),
            coverage(estimates, 9.0),
        )


def others():
    """Short runs, other models and a precision; medians over seeds"""
    heading("Model", "Goal", "Seeds", "Technique", "Observations", "Stated ratio", "Converged", "Coverage")
    for name, goal in [
        *((name, {"n": 20_000}) for name in MODELS),
        (next(iter(MODELS)), {"rel_error": 0.03}),
    ]:
        techniques, runs, converged, estimates = zip(*over_seeds(one, 40, name, goal), strict=True)
        row(
            name,
            ", ".join(f"{key}={value}" for key, value in goal.items()),
            len(runs),
            commonest(techniques),
            int(np.median(runs)),
            float(np.median([estimate.variance_ratio for estimate in estimates])),
            float(np.mean(converged)),
            coverage(estimates, MODELS[name][1]),
        )


if __name__ == "__main__":
    main(__doc__, headline, others)
