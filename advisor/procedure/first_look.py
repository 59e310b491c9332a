"""Step 1: opens the model and finds its sample space."""

import numpy as np

from advisor.errors import AdvisorError
from advisor.experiments.claims import require_known_names
from advisor.experiments.experiment import Experiment, estimate_labels
from advisor.introspection.sources import open_source
from advisor.networks.network import Network
from advisor.pilot import sizing
from advisor.procedure.brief import Brief
from advisor.runner.budget import Budget
from advisor.runner.runner import Runner
from advisor.runner.surveys import survey_of
from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Source
from advisor.space.statistic import Statistic, parse_statistic
from advisor.transformations.rows import Rows

_LARGEST = 1e90


def introspect(experiment: Experiment, brief: Brief, budget: Budget) -> tuple[Runner, Rows, list[Statistic]]:
    source, vectorized = _open(experiment, budget), is_vectorized(experiment)
    size = sizing.survey_size(sizing.first_horizon(brief.goal, vectorized), vectorized)
    survey = survey_of(source, brief.seed, int(max(2, min(size, budget.before_stop))), budget)
    space = survey.space
    statistics = [
        parse_statistic(label, space.outputs) for label in estimate_labels(experiment) or space.outputs
    ]
    require_known_names(brief.claims, space, statistics)
    for statistic in statistics:
        _require_ordinary_size(statistic, survey.outputs[statistic.output])
    return Runner(source, space, brief.seed, budget, survey.evaluations), Rows.of(survey.outputs), statistics


def _require_ordinary_size(statistic: Statistic, values: Floats) -> None:
    """Intervals need cubes, which would overflow or vanish."""
    size = float(np.abs(np.nan_to_num(values)).max(initial=0.0))
    if statistic.kind != "probability" and size and not 1 / _LARGEST < size < _LARGEST:
        raise AdvisorError(
            f"{statistic.output} is near {size:.0e}, too extreme for its variance to be computed. Return it "
            "times a constant that brings it nearer to 1."
        )


def reopen(experiment: Experiment, space: SampleSpace, seed: int, budget: Budget, first: int) -> Runner:
    """A runner for a model that has been looked at before."""
    return Runner(_open(experiment, budget), space, seed, budget, first)


def _open(experiment: Experiment, budget: Budget) -> Source:
    source = open_source(experiment)
    budget.enrol(source, experiment)
    return source


def is_vectorized(experiment: Experiment) -> bool:
    return experiment.vectorized or isinstance(experiment.model, Network)
