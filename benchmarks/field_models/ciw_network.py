"""Two stations in series with rework, on Ciw."""

import ciw


def ciw_network(seed=None):
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.8), None],
        service_distributions=[ciw.dists.Exponential(1.2), ciw.dists.Exponential(0.6)],
        routing=[[0.0, 1.0], [0.1, 0.0]],
        number_of_servers=[1, 2],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(200)
    waits = [record.waiting_time for record in simulation.get_all_records()]
    return {"wait": sum(waits) / len(waits)}
