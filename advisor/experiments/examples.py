"""The example models that ship with the advisor."""

from dataclasses import dataclass
from pathlib import Path

from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.experiments.file_experiment import file_experiment
from advisor.experiments.loaded import Recipe
from advisor.experiments.sources import file_sources
from advisor.shipped import shipped_folder


@dataclass(frozen=True)
class Example:
    """The model is whatever has this name in the file of this name."""

    name: str
    description: str
    vectorized: bool = False
    steady_state: bool = False

    @property
    def path(self) -> Path:
        return shipped_folder("models") / f"{self.name}.py"


EXAMPLES = {
    item.name: item
    for item in (
        Example("bank", "Customers served in a day at a bank with one to three tellers (SimPy)"),
        Example("clinic", "Mean stay at a clinic with triage, X-ray and doctors (SimPy)"),
        Example("mm1", "Mean wait of the first 500 customers at one server (SimPy)"),
        Example("lindley", "The same queue as mm1, as a plain loop"),
        Example("inventory", "Cost per period of an (s, S) inventory policy"),
        Example("repair_shop", "Mean stay in an open queueing network with rework (SimPy)"),
        Example("asian", "Price of an Asian call option (vectorised numpy)", vectorized=True),
        Example("network", "Length of a project of 13 activities"),
        Example("queue_stream", "Long-run wait at one server (steady state)", steady_state=True),
    )
}


def find_example(name: str) -> Example:
    if name not in EXAMPLES:
        raise AdvisorError(f"There is no example named {name!r}. The examples are: {', '.join(EXAMPLES)}.")
    return EXAMPLES[name]


def example(name: str) -> Experiment:
    """A shipped model, such as `example("bank")`."""
    item = find_example(name)
    recipe = Recipe(file_sources(item.path), name, vectorized=item.vectorized)
    return file_experiment(recipe, name, steady_state=item.steady_state)
