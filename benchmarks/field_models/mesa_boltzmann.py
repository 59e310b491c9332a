"""Mesa's Boltzmann wealth example."""

from mesa.examples.basic.boltzmann_wealth_model.model import BoltzmannWealth


def mesa_boltzmann(seed=None):
    model = BoltzmannWealth(n=40, width=6, height=6, seed=seed)
    for _ in range(15):
        model.step()
    return {"gini": model.compute_gini()}
