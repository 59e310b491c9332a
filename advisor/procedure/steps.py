"""Nelson's (1985) five steps."""

from contextvars import ContextVar
from dataclasses import replace
from typing import Protocol

from advisor.errors import AdvisorError
from advisor.experiments.claims import Similar
from advisor.experiments.experiment import Experiment, display_name, estimate_labels
from advisor.interview.interview import Interview, StartOver
from advisor.introspection.twins import open_twin
from advisor.pilot.fillings import FILLINGS
from advisor.pilot.findings import pilot_facts
from advisor.pilot.monotonicity import Probe, probe_monotonicity
from advisor.pilot.sampling import sample_pilot
from advisor.pilot.setting import Setting
from advisor.pilot.trials import Trials
from advisor.procedure.application import Prescription, apply
from advisor.procedure.brief import Brief
from advisor.procedure.consultation import ask_after_pilot, ask_before_pilot, ask_goal
from advisor.procedure.first_look import introspect, is_vectorized, reopen
from advisor.procedure.knowledge import gather, tested
from advisor.procedure.matching import Match, match, shortlist
from advisor.procedure.outcome import Outcome, Study
from advisor.procedure.result import Result
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.runner.budget import Budget
from advisor.runner.runner import Runner


class Host(Protocol):
    """A front end that keeps the answers, and has the last word before the main run."""

    def follow(self, interview: Interview) -> None: ...

    def agrees(self, outcome: Outcome) -> bool: ...


host: ContextVar[Host | None] = ContextVar("host", default=None)


def five_steps(
    experiment: Experiment, brief: Brief, budget: Budget, applying: bool
) -> tuple[Study, Result | None]:
    interview, front = Interview(brief.ask), host.get()
    if front is not None:
        front.follow(interview)
    while True:
        try:
            runner, study = _first_four_steps(experiment, brief, budget, interview)
            break
        except StartOver:
            budget.used = 0
    if applying and front is not None and not budget.cut_short:
        name = display_name(experiment)
        outcome = Outcome(name, budget.goal, brief.seed, study, None, budget.used, budget.seconds)
        with budget.off_the_clock(), budget.ctrl_c.heeded():
            applying = front.agrees(outcome)
    return study, _applied(study, runner, pooled=True) if applying else None  # 5


def _first_four_steps(
    experiment: Experiment, brief: Brief, budget: Budget, interview: Interview
) -> tuple[Runner, Study]:
    brief = ask_goal(interview, brief, budget, is_vectorized(experiment))
    runner, survey, statistics = introspect(experiment, brief, budget)  # 1
    brief = ask_before_pilot(interview, brief, budget, runner.space, statistics, survey)  # 2
    if brief.use and not interview.is_open:
        shortlist(Derivation(brief.base, gather(runner.space, statistics, brief.claims, brief)), brief)
    # The pilot heeds no claim that could be made after it, so a saved Q&A replays to the same numbers.
    early = [claim for claim in brief.claims if claim.shapes_pilot]
    derivation = Derivation(brief.base, gather(runner.space, statistics, early, brief))  # 3
    names = {part for name in brief.use or shortlist(derivation, brief) for part in name.split("+")}
    fillings = [filling for name, filling in FILLINGS.items() if name in names]
    uses = {use for filling in fillings for use in filling.uses}
    twins = [
        open_twin(claim, experiment, runner.space, brief.seed)
        for claim in early
        if isinstance(claim, Similar) and claim.certain and any("controls" in one.options for one in fillings)
    ]
    sample = sample_pilot(runner, survey, statistics, early, uses, brief.goal, brief.pilot, twins)
    setting = Setting(runner.space, brief.claims, brief.options, sample, derivation)
    named = len(estimate_labels(experiment))
    return runner, choose(setting, brief, budget, Trials(runner, sample), named, runner, interview)  # 4


def choose(
    setting: Setting,
    brief: Brief,
    budget: Budget,
    trials: Trials | None,
    named: int,
    runner: Runner | None = None,
    interview: Interview | None = None,
) -> Study:
    """The pilot raises questions, tests claims and adds facts. The rules run again, and the best is picked.

    Finished runs have neither `trials` nor `runner`, and no `interview` under way.
    """
    space, sample = setting.space, setting.sample
    interview = interview or Interview(brief.ask)
    setting = ask_after_pilot(interview, brief, budget, setting)
    probe = Probe() if runner is None else probe_monotonicity(runner, setting, _could_rerank(setting, brief))
    setting, refuted = tested(setting, probe.refuted)
    facts = [*gather(space, sample.statistics, setting.claims, brief), *pilot_facts(setting), *probe.facts]
    setting = replace(setting, derivation=Derivation(brief.base, [*facts, *(one.premise for one in refuted)]))
    warnings = [item.warning for item in refuted]
    try:
        found = match(setting, brief, budget, trials)
    except AdvisorError as error:
        raise AdvisorError(" ".join([str(error), *warnings])) from None
    cautions = [item.arguments[0] for item in found.derivation.matching(atom("caution", "?message"))]
    cautions += _idle_options(brief, found)
    prescription = Prescription(
        found.technique,
        found.prediction,
        found.outlook,
        sample.statistics,
        max(named, 1),
        setting.claims,
        sample.earlier,
        brief.options.points,
    )
    return Study(found, prescription, (*space.warnings, *interview.warnings, *warnings, *cautions))


def _idle_options(brief: Brief, found: Match) -> list[str]:
    """An option sets a technique's variant, and does not force the technique."""
    warnings = []
    for key in brief.options.given:
        takers = [name for name, filling in FILLINGS.items() if key in filling.options]
        if not set(takers) & set(found.technique.split("+")):
            reason = found.unfit.get(takers[0], f"{found.technique} was chosen; use={takers[0]!r} forces it")
            warnings.append(f"The option {key} had no effect: {reason}.")
    return warnings


def run_again(outcome: Outcome, experiment: Experiment, budget: Budget, seed: int) -> Result:
    """Step 5 alone. Its replications are numbered after the earlier ones, so any seed gives fresh ones."""
    runner = reopen(experiment, outcome.space, seed, budget, outcome.evaluations)
    return _applied(outcome.study, runner, pooled=False)


def _applied(study: Study, runner: Runner, pooled: bool) -> Result:
    result = apply(study.prescription, runner, pooled)
    return replace(result, warnings=study.warnings + result.warnings)


def _could_rerank(setting: Setting, brief: Brief) -> bool:
    return not brief.use and setting.derivation.holds(atom("direction_matters"))
