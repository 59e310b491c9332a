"""Nelson's five steps, with batches of one long run in the place of replications."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple, replace

import numpy as np

from advisor.capture.long_run import LongRun
from advisor.capture.session import Stage
from advisor.errors import AdvisorError
from advisor.experiments import claims
from advisor.experiments.experiment import Experiment, display_name, estimate_labels
from advisor.experiments.goal import Goal
from advisor.interview.interview import Interview, StartOver
from advisor.introspection.long_survey import OPENINGS, survey_long_run
from advisor.pilot.setting import Setting
from advisor.procedure.brief import Brief
from advisor.procedure.knowledge import gather
from advisor.procedure.matching import shortlist
from advisor.procedure.outcome import Outcome, Study
from advisor.procedure.result import Result
from advisor.procedure.steps import choose, host
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.reasoning.facts import FactSource, premise
from advisor.runner.budget import Budget
from advisor.runner.replay import sought
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic, parse_statistic
from advisor.steady.application import OBSERVATIONS, apply
from advisor.steady.controls import Level
from advisor.steady.pilot import Opening, sample_opening
from advisor.steady.recorder import Recorder
from advisor.transformations.basis import Basis

_FEWEST_OBSERVATIONS = 200
_LONGEST_STRETCH = 50
_LEAST_PILOT = 40  # stretches
_MOST_PILOT = 50_000
_ABOUT_SINGLE_RUNS = claims.Strata, claims.Conditional, claims.Analytic, claims.Similar, claims.Proposal
_COUNTING = "This is one long run. Runs count its observations, and pilot runs are short batches of them."


def require_one_process(workers: object, executor: object, checkpoint: object, timeout: object) -> None:
    """Each observation follows from the one before, and a running generator cannot be copied or saved."""
    remedies = {
        "workers": (workers not in (1, "auto"), "cannot be split"),
        "executor (--scheduler)": (executor is not None, "cannot be split"),
        "checkpoint": (checkpoint is not None, "cannot be saved while it is under way"),
        "timeout": (timeout is not None, "has no replications to time, and seconds limits the whole of it"),
        "--replay": (sought.get() is not None, "has no replications to repeat, and its seed repeats it all"),
    }
    for name, (given, reason) in remedies.items():
        if given:
            raise AdvisorError(f"One long run (steady_state) {reason}. Leave out {name}.")


def introspect(experiment: Experiment, brief: Brief, budget: Budget) -> tuple[SampleSpace, list[Statistic]]:
    length = int(np.clip(_horizon(brief.goal) // (20 * OPENINGS), 4, 200))
    with budget.ctrl_c.heeded():
        survey = survey_long_run(experiment, brief.seed, length, budget.is_out_of_time)
    budget.spend(survey.evaluations, "first look", survey.evaluations)
    space = replace(survey.space, notes=(*survey.space.notes, _COUNTING))
    return space, _statistics(experiment, space)


def five_steps(
    experiment: Experiment, brief: Brief, budget: Budget, applying: bool
) -> tuple[Study, Result | None]:
    space, statistics = introspect(experiment, brief, budget)  # 1
    brief = _for_one_run(brief, space, statistics)  # 2
    with _recorder(experiment, space, statistics, budget, brief.seed, budget.used) as recorder:
        study, opening = _first_part(
            recorder, space, statistics, brief, len(estimate_labels(experiment))
        )  # 3, 4
        if applying and (front := host.get()) is not None and not budget.cut_short:
            name = display_name(experiment)
            outcome = Outcome(name, budget.goal, brief.seed, study, None, budget.used, budget.seconds)
            with budget.off_the_clock(), budget.ctrl_c.heeded():
                applying = front.agrees(outcome)
        if not applying:
            return study, None
        plan = study.prescription.prediction.plan
        used_up = opening.early if plan.auxiliary.basis else 0
        used_up = recorder.made if plan.estimator.fitting == "pilot" else used_up
        result, batches = apply(study.prescription, recorder, used_up)  # 5
    outlook = study.match.outlook
    outlook = replace(outlook, space=replace(outlook.space, notes=(*outlook.space.notes, batches)))
    study = replace(study, match=replace(study.match, outlook=outlook))
    return study, replace(result, warnings=study.warnings + result.warnings)


def run_again(outcome: Outcome, experiment: Experiment, budget: Budget, seed: int) -> Result:
    """Step 5 alone, on a fresh run. Its stretches are numbered after the earlier ones, whatever the seed."""
    space, prescription = outcome.space, outcome.study.prescription
    statistics, basis = _statistics(experiment, space), prescription.prediction.plan.auxiliary.basis
    with _recorder(experiment, space, statistics, budget, seed, outcome.evaluations) as recorder:
        recorder.record(basis or Basis(()), [Level(*fields) for fields in space.layout["levels"]])
        result, _ = apply(prescription, recorder, 0)
    return replace(result, warnings=outcome.study.warnings + result.warnings)


def _first_part(
    recorder: Recorder, space: SampleSpace, statistics: Sequence[Statistic], brief: Brief, named: int
) -> tuple[Study, Opening]:
    """Runs the pilot, and chooses from it as from independent runs."""
    labels, horizon = [item.label for item in statistics], _horizon(brief.goal)
    derivation = Derivation(brief.base, gather(space, [Statistic(x, x) for x in labels], brief.claims, brief))
    shortlist(derivation, brief)
    size = max(brief.pilot or min(horizon // 4, _MOST_PILOT), _LEAST_PILOT * recorder.length)
    exact = {
        name for c in brief.claims if isinstance(c, claims.Identity | claims.Bounds) for name in c.outputs
    }
    exact |= set(labels) if "POWER" in brief.use else set()  # it needs them between 0 and 1
    opening = sample_opening(recorder, space, labels, exact, size, horizon)
    space = replace(space, layout={**space.layout, "levels": [astuple(level) for level in opening.levels]})
    setting = Setting(space, brief.claims, brief.options, opening.sample, derivation)
    study = _chosen(setting, brief, recorder.budget, named)
    return _per_observation(study, opening.batch_size, recorder.made), opening


def _chosen(setting: Setting, brief: Brief, budget: Budget, named: int) -> Study:
    interview = Interview(brief.ask)
    if (front := host.get()) is not None:
        front.follow(interview)
    while True:
        try:
            return choose(setting, brief, budget, None, named, interview=interview)
        except StartOver:
            continue


def _per_observation(study: Study, batch_size: int, observations: int) -> Study:
    """The pilot's variances are those of its batches, and everything else counts observations."""
    match = study.match
    prediction = replace(match.prediction, variance=match.prediction.variance * batch_size)
    outlook = replace(
        match.outlook, crude_variance=match.outlook.crude_variance * batch_size, reusable=observations
    )
    match = replace(
        match, prediction=prediction, outlook=outlook, pilot=replace(match.pilot, replications=observations)
    )
    prescription = replace(study.prescription, prediction=prediction, outlook=outlook)
    return replace(study, match=match, prescription=prescription)


def _for_one_run(brief: Brief, space: SampleSpace, statistics: Sequence[Statistic]) -> Brief:
    """With what holds of a long run among the facts that every derivation starts from."""
    claims.require_known_names(brief.claims, space, statistics)
    for claim in brief.claims:
        if isinstance(claim, _ABOUT_SINGLE_RUNS):
            raise AdvisorError(
                f"One long run (steady_state) cannot use the claim that {claim}, which is about separate "
                "runs. Leave it out. Known means, identities and bounds can be used."
            )
    origin = "the experiment"
    facts = [
        premise(FactSource.MODEL, "the model is one long run, cut into batches", origin, atom("long_run"))
    ]
    facts += [
        premise(
            FactSource.MODEL, f"{item.label} lies between 0 and 1", origin, atom("finite_range", item.label)
        )
        for item in statistics
        if item.kind == "probability"
    ]
    return replace(brief, base=replace(brief.base, theorems=(*brief.base.theorems, *facts)))


def _statistics(experiment: Experiment, space: SampleSpace) -> list[Statistic]:
    statistics = [
        parse_statistic(text, space.outputs) for text in estimate_labels(experiment) or space.outputs
    ]
    for item in statistics:
        if item.kind == "quantile":
            raise AdvisorError(
                f"{item.label} cannot be estimated from one long run, which keeps only the totals of its "
                f"batches. Ask for the chances of passing a few values instead, as in P({item.output} > 10)."
            )
    return statistics


def _horizon(goal: Goal) -> int:
    """Roughly how many observations there will be."""
    if goal.n is not None and goal.n < _FEWEST_OBSERVATIONS:
        raise AdvisorError(
            f"In one long run n counts observations, and {goal.n} are too few to find a warm-up and batches. "
            f"Allow at least {_FEWEST_OBSERVATIONS}; a queue usually needs {OBSERVATIONS:,} or so."
        )
    if goal.has_precision:
        return min(goal.n or OBSERVATIONS, OBSERVATIONS // 2)
    return goal.n or OBSERVATIONS


@contextmanager
def _recorder(
    experiment: Experiment,
    space: SampleSpace,
    statistics: Sequence[Statistic],
    budget: Budget,
    seed: int,
    first: int,
) -> Iterator[Recorder]:
    length = int(np.clip(_horizon(budget.goal) // 1_000, 1, _LONGEST_STRETCH))
    with closing(LongRun(Stage(experiment), space)) as run:
        yield Recorder(run, space, statistics, budget, seed, first, length)
