"""Nelson's (1985) five steps."""

from dataclasses import replace

from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment, estimate_labels
from advisor.pilot.fillings import FILLINGS, Setting
from advisor.pilot.findings import pilot_facts
from advisor.pilot.sampling import sample_pilot
from advisor.pilot.trials import Trials
from advisor.procedure.application import Prescription, apply
from advisor.procedure.brief import Brief
from advisor.procedure.first_look import introspect, reopen
from advisor.procedure.knowledge import gather, refuted_by_pilot
from advisor.procedure.matching import match, shortlist
from advisor.procedure.outcome import Outcome, Study
from advisor.procedure.result import Result
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.runner.budget import Budget
from advisor.runner.runner import Runner


def five_steps(
    experiment: Experiment, brief: Brief, budget: Budget, applying: bool
) -> tuple[Study, Result | None]:
    runner, survey, statistics = introspect(experiment, brief, budget)  # 1
    facts = gather(runner.space, statistics, brief.claims, brief)  # 2
    derivation = Derivation(brief.base, facts)  # 3
    uses = {use for name in shortlist(derivation, brief) for use in _uses(name)}
    sample = sample_pilot(runner, survey, statistics, brief.claims, uses, brief.goal, brief.pilot)
    setting = Setting(runner.space, brief.claims, brief.options, sample, derivation)
    study = choose(setting, brief, budget, Trials(runner, sample), len(estimate_labels(experiment)))  # 4
    return study, _applied(study, runner, pooled=True) if applying else None  # 5


def choose(setting: Setting, brief: Brief, budget: Budget, trials: Trials | None, named: int) -> Study:
    """The pilot tests the claims and adds facts, the rules run again, and the best candidate is picked."""
    space, sample = setting.space, setting.sample
    refuted = refuted_by_pilot(setting)
    claims = tuple(claim for claim in setting.claims if all(claim != found.claim for found in refuted))
    setting = replace(setting, claims=claims)
    facts = [*gather(space, sample.statistics, claims, brief), *pilot_facts(setting)]
    setting = replace(setting, derivation=Derivation(brief.base, facts))
    try:
        found = match(setting, brief, budget, trials)
    except AdvisorError as error:
        raise AdvisorError(" ".join([str(error), *(item.warning for item in refuted)])) from None
    cautions = [item.arguments[0] for item in found.derivation.matching(atom("caution", "?message"))]
    prescription = Prescription(
        found.technique,
        found.prediction,
        found.outlook,
        sample.statistics,
        max(named, 1),
        claims,
        sample.earlier,
        brief.options.points,
    )
    return Study(found, prescription, (*space.warnings, *(item.warning for item in refuted), *cautions))


def run_again(outcome: Outcome, experiment: Experiment, budget: Budget, seed: int) -> Result:
    """Step 5 alone. Its replications are numbered after the earlier ones, so any seed gives fresh ones."""
    runner = reopen(experiment, outcome.space, seed, budget, outcome.evaluations)
    return _applied(outcome.study, runner, pooled=False)


def _applied(study: Study, runner: Runner, pooled: bool) -> Result:
    result = apply(study.prescription, runner, pooled)
    return replace(result, warnings=study.warnings + result.warnings)


def _uses(technique: str) -> list[str]:
    return [use for part in technique.split("+") if part in FILLINGS for use in FILLINGS[part].uses]
