"""Opens a similar system, so that it runs on the same random numbers as the model."""

import inspect
from dataclasses import replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.experiments.claims import Similar
from advisor.experiments.experiment import Experiment
from advisor.introspection.sources import open_source
from advisor.space.sample_space import Input, SampleSpace
from advisor.transformations.external import Twin

_SURVEYS = (6, 100)  # evaluations, for scalar and vectorised models


def open_twin(claim: Similar, experiment: Experiment, space: SampleSpace, seed: int) -> Twin:
    try:
        source = open_source(_as_experiment(claim.model, experiment))
    except AdvisorError as error:
        remedy = "It can be an Experiment or Network of its own, with inputs named as the model's."
        raise AdvisorError(f"The similar system cannot be run. {error} {remedy}") from None
    own = source.survey(seed, _SURVEYS[space.vectorized], lambda: False).space
    if claim.output not in own.outputs and len(own.outputs) > 1:
        raise AdvisorError(
            f"The similar system has no output named {claim.output!r}, only {', '.join(own.outputs)}. "
            "Make it return one number, or an output of that name."
        )
    pairs = paired_inputs(space, own)
    coordinates = np.full(space.dimension, -1)
    for mine, theirs in pairs:
        shared = min(mine.coordinates, theirs.coordinates)
        coordinates[space.spans[mine.key][:shared]] = own.spans[theirs.key][:shared]
    output = claim.output if claim.output in own.outputs else own.outputs[0]
    return Twin(claim, source, on_streams_of(space, own, pairs), output, coordinates)


def paired_inputs(first: SampleSpace, second: SampleSpace) -> list[tuple[Input, Input]]:
    """Inputs of one name go together, and the others in the order in which they are first drawn."""
    named = {item.name: item for item in second.inputs}
    pairs = [(item, named.pop(item.name)) for item in first.inputs if item.name in named]
    matched = {item.key for item, _ in pairs}
    return pairs + list(
        zip((item for item in first.inputs if item.key not in matched), named.values(), strict=False)
    )


def on_streams_of(first: SampleSpace, second: SampleSpace, pairs: list[tuple[Input, Input]]) -> SampleSpace:
    """The second space, with each paired input drawing from the stream of its partner in the first."""
    theirs = first.layout.get("streams", {})
    taken = {own.key: theirs.get(partner.key, partner.key) for partner, own in pairs}
    # An unpaired input must not land on a stream that a paired one now uses.
    streams = {key: taken.get(key, f"only {name}") for key, name in second.layout.get("streams", {}).items()}
    return replace(second, layout={**second.layout, "streams": streams})


def _as_experiment(model: object, experiment: Experiment) -> Experiment:
    """A bare function takes whichever of the model's inputs and parameters it names."""
    if isinstance(model, Experiment):
        return model
    if not callable(model):
        return Experiment(model)
    parameters = inspect.signature(model).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    inputs, params = (
        {name: value for name, value in (given or {}).items() if takes_any or name in parameters}
        for given in (experiment.inputs, experiment.params)
    )
    return Experiment(model, inputs=inputs or None, params=params or None, vectorized=experiment.vectorized)
