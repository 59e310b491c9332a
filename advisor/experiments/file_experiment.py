"""Makes an experiment of whatever an entry point names."""

from dataclasses import replace

from advisor.errors import AdvisorError
from advisor.experiments.entries import find_name, is_name
from advisor.experiments.experiment import Experiment
from advisor.experiments.loaded import LoadedModel, Recipe, import_file
from advisor.networks.network import Network


def file_experiment(recipe: Recipe, name: str, *, steady_state: bool) -> Experiment:
    """An `Experiment` in the file keeps its own settings."""
    found = (
        find_name(import_file(recipe), recipe.entry, recipe.sources.title) if is_name(recipe.entry) else None
    )
    settings = found if isinstance(found, Experiment) else None
    model = settings.model if settings else found
    vectorized = recipe.vectorized or bool(settings and settings.vectorized)
    if isinstance(model, Network):
        refuse_network_outputs(recipe.outputs)
    else:
        entry = f"{recipe.entry}.model" if settings else recipe.entry
        model = LoadedModel(replace(recipe, entry=entry, vectorized=vectorized)).load()
    if settings is None:
        return Experiment(
            model, vectorized=vectorized, steady_state=steady_state, name=name, quiet=recipe.quiet
        )
    return replace(
        settings,
        model=model,
        vectorized=vectorized,
        steady_state=steady_state or settings.steady_state,
        name=settings.name or name,
        quiet=recipe.quiet and settings.quiet,
    )


def refuse_network_outputs(outputs: tuple[str, ...]) -> None:
    if outputs:
        raise AdvisorError("A network's output is its length T. Leave out --output, and use --estimate.")
