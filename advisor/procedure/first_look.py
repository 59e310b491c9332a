"""Step 1: opens the model and finds its sample space."""

from advisor.experiments.claims import require_known_names
from advisor.experiments.experiment import Experiment, estimate_labels
from advisor.introspection.sources import open_source
from advisor.networks.network import Network
from advisor.pilot import sizing
from advisor.procedure.brief import Brief
from advisor.runner.budget import Budget
from advisor.runner.runner import Runner
from advisor.runner.surveys import survey_of
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Source
from advisor.space.statistic import Statistic, parse_statistic
from advisor.transformations.rows import Rows


def introspect(experiment: Experiment, brief: Brief, budget: Budget) -> tuple[Runner, Rows, list[Statistic]]:
    source, vectorized = _open(experiment, budget), is_vectorized(experiment)
    size = sizing.survey_size(sizing.first_horizon(brief.goal, vectorized), vectorized)
    survey = survey_of(source, brief.seed, int(max(2, min(size, budget.before_stop))), budget)
    space = survey.space
    statistics = [
        parse_statistic(label, space.outputs) for label in estimate_labels(experiment) or space.outputs
    ]
    require_known_names(brief.claims, space, statistics)
    return Runner(source, space, brief.seed, budget, survey.evaluations), Rows.of(survey.outputs), statistics


def reopen(experiment: Experiment, space: SampleSpace, seed: int, budget: Budget, first: int) -> Runner:
    """A runner for a model that has been looked at before."""
    return Runner(_open(experiment, budget), space, seed, budget, first)


def _open(experiment: Experiment, budget: Budget) -> Source:
    source = open_source(experiment)
    budget.enrol(source, experiment)
    return source


def is_vectorized(experiment: Experiment) -> bool:
    return experiment.vectorized or isinstance(experiment.model, Network)
