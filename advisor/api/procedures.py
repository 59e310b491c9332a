"""Picks the procedure that suits an experiment."""

from advisor.experiments.experiment import Experiment
from advisor.pilot import sizing
from advisor.procedure import first_look, steps
from advisor.procedure.brief import Brief
from advisor.procedure.outcome import Outcome, Study
from advisor.procedure.result import Result
from advisor.runner.budget import Budget
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic
from advisor.steady import steps as steady_steps
from advisor.steady.application import OBSERVATIONS


def default_runs(experiment: Experiment) -> int:
    return (
        OBSERVATIONS if experiment.steady_state else sizing.default_runs(first_look.is_vectorized(experiment))
    )


def introspect(experiment: Experiment, brief: Brief, budget: Budget) -> tuple[SampleSpace, list[Statistic]]:
    if experiment.steady_state:
        return steady_steps.introspect(experiment, brief, budget)
    runner, _, statistics = first_look.introspect(experiment, brief, budget)
    return runner.space, statistics


def five_steps(
    experiment: Experiment, brief: Brief, budget: Budget, applying: bool
) -> tuple[Study, Result | None]:
    procedure = steady_steps.five_steps if experiment.steady_state else steps.five_steps
    return procedure(experiment, brief, budget, applying)


def run_again(outcome: Outcome, experiment: Experiment, budget: Budget, seed: int) -> Result:
    procedure = steady_steps.run_again if experiment.steady_state else steps.run_again
    return procedure(outcome, experiment, budget, seed)
