"""The first look at a model of one long run, from the first observations of a few fresh ones."""

from collections.abc import Callable, Generator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from advisor.capture.long_run import observations_of
from advisor.capture.session import Stage
from advisor.errors import AdvisorError, ModelError
from advisor.experiments.calling import ModelCall
from advisor.experiments.experiment import Experiment
from advisor.experiments.outputs import scalar_outputs, stack_outputs
from advisor.introspection.scalar_survey import ScalarSurvey
from advisor.space.source import Survey

OPENINGS = 5


class _Opening(ModelCall):
    """A replication that is the total of a run's first observations."""

    def __init__(self, experiment: Experiment, length: int) -> None:
        super().__init__(experiment)
        self._length = length

    def __call__(self, /, **arguments: Any) -> dict[str, float] | None:
        observations = observations_of(super().__call__(**arguments))
        seen = list(map(scalar_outputs, islice(observations, self._length)))
        if isinstance(observations, Generator):
            observations.close()
        if len(seen) < self._length:
            raise AdvisorError(
                f"The model stopped after {len(seen):,} observations, too few to show a steady state. Let it "
                "yield without end, as in `while True`: the advisor stops it."
            )
        return {name: float(np.nansum(values)) for name, values in stack_outputs(seen).items()} or None


def survey_long_run(experiment: Experiment, seed: int, length: int, hurry: Callable[[], bool]) -> Survey:
    """Its draws, costs and evaluations count observations. Each opening has `length` of them."""
    if experiment.inputs:
        raise AdvisorError(
            "Declared inputs are drawn once for each run, and steady_state makes only one run. Draw them "
            "inside the model's loop, or fix them in params."
        )
    stage = Stage(experiment)
    stage.call = _Opening(experiment, length)
    try:
        survey = ScalarSurvey(stage, {}, seed).conduct(OPENINGS, hurry)
    except ModelError as error:
        where = f"in replication {error.replication}", f"within its first {length:,} observations"
        raise ModelError(str(error).replace(*where, 1), error.trace) from None
    space = survey.space
    inputs = tuple(
        replace(item, draws=item.draws / length, coordinates=0, shape=(), initial=False)
        for item in space.inputs
    )
    warnings = [
        f"{item.name} ({item.location}) seems to be drawn only at the start, so the run sees one value. "
        "If it has a lasting effect, the answer holds for that value alone: average separate runs instead."
        for item in space.inputs
        if item.initial
    ]
    seeded, streams, draws, state = (cost / length for cost in space.costs)
    space = replace(
        space, inputs=inputs, costs=(seeded, streams, draws, state), warnings=(*space.warnings, *warnings)
    )
    space = replace(space, long_run=True)
    return Survey(space, {}, survey.evaluations * length)
