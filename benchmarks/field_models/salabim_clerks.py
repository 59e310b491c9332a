"""Customers and two clerks, on salabim. Every Environment seeds `random`."""

import salabim as sim


class Door(sim.Component):
    def process(self):
        while True:
            gap = sim.Exponential(5).sample()
            self.hold(gap)
            Customer()


class Customer(sim.Component):
    def process(self):
        self.request(self.env.clerks)
        service = sim.Triangular(3, 15, 6).sample()
        self.hold(service)
        self.release()


def salabim_clerks(seed=None):
    env = sim.Environment(trace=False, random_seed=seed)
    env.clerks = sim.Resource("clerks", capacity=2)
    Door()
    env.run(till=600)
    return {"queue": env.clerks.requesters().length.mean()}
